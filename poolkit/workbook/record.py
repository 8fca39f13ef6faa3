"""The hidden sheet of a run workbook: the run itself, as JSON, under a format version and a checksum.

docs/workbook.md describes the format. An optional key may be added to it; any other change needs a new version and a
migration from every older one.
"""

from __future__ import annotations

import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

from poolkit.core import VERSION
from poolkit.core.arrays import as_matrix, from_rows, rows_of
from poolkit.core.design import Design, Guarantee, checked_matrix
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.run import Observation, Round, Run, Settings, Well
from poolkit.core.wells import plate_shape
from poolkit.core.words import distinct
from poolkit.inputs.run_sheets import RECORD_SHEET, stored_checksum, stored_text, stored_values
from poolkit.registry.catalogue import catalogue
from poolkit.registry.specs import ForeignSpec

FORMAT = 1
_CHUNK = 30_000

Seals = dict[str, dict[str, Any]]
"""By visible sheet: the columns that show the design, and a [row, fingerprint] for each row that does."""


def fingerprint(cells: Iterable[str]) -> int:
    """Of one row's cells as they are read back."""
    return zlib.crc32("\x1f".join(" ".join(cell.split()) for cell in cells).rstrip("\x1f").encode())


def _spec(kind: str, spec: object) -> dict[str, str]:
    require(
        isinstance(spec, str),
        f"The {kind} {type(spec).__name__} is not registered, so a workbook cannot name it. Register it by entry "
        "point or with load_plugin, and keep its parameters as attributes.",
        kind,
    )
    info = catalogue().plugins.get((kind, str(spec).partition(":")[0].lower()))
    return {"spec": str(spec), "package": info.package if info else ""}


def _foreign(kind: str, stored: dict[str, str], file: str) -> ForeignSpec:
    spec = ForeignSpec(stored["spec"])
    spec.needs = f'{file} needs the {kind} plugin "{spec.partition(":")[0]}" from {stored["package"] or "its package"}.'
    return spec


def _design_to_json(design: Design) -> dict[str, Any]:
    return {
        "samples": design.samples,
        "pools": design.pools,
        "members": rows_of(design.matrix.T),
        "columns": list(design.columns.items()),
        "construction": design.construction,
        "guarantee": asdict(design.guarantee) if design.guarantee else None,
        "model": _spec("model", design.model),
        "noise": [_spec("noise", each) for each in design.noise],
        "prevalence": design.prevalence,
        "stages": [_spec("construction", each) for each in design.stages],
        "seed": int(design.seed),
    }


def _design_from_json(stored: dict[str, Any], file: str) -> Design:
    samples, pools = tuple(stored["samples"]), tuple(stored["pools"])
    members = from_rows(stored["members"], len(samples))
    members.check_format()
    if members.shape[0] != len(pools) or any(len(cells) != len(samples) for _, cells in stored["columns"]):
        raise ValueError("its lists differ in length")
    return Design(
        samples=samples,
        pools=pools,
        matrix=checked_matrix(as_matrix(members.T), samples, pools, file),
        columns={name: tuple(cells) for name, cells in stored["columns"]},
        construction=stored["construction"],
        guarantee=Guarantee(**stored["guarantee"]) if stored["guarantee"] else None,
        model=_foreign("model", stored["model"], file),
        noise=tuple(_foreign("noise", each, file) for each in stored["noise"]),
        prevalence=stored["prevalence"],
        stages=tuple(_foreign("construction", each, file) for each in stored["stages"]),
        seed=stored["seed"],
    )


def _observations(finished: Round, faint: bool) -> list[tuple[object, ...]]:
    return [(o.pool, o.outcome, o.value, o.where, o.target) for o in finished.observations if o.faint == faint]


def _earlier_from_json(stored: dict[str, Any], file: str) -> Iterator[Round]:
    """Where the key "rounds" is absent, a round's panel is the targets that it has results for."""
    for index, (design, rows) in enumerate(stored["earlier"]):
        observations = [Observation(*row) for row in rows]
        panel = tuple(distinct(each.target for each in observations)) or ("",)
        if "rounds" in stored:
            panel = tuple(stored["rounds"][index]["panel"])
            observations += [replace(Observation(*row), faint=True) for row in stored["rounds"][index]["faint"]]
        yield Round(_design_from_json(design, file), tuple(observations), panel)


def _settings_from_json(stored: dict[str, Any]) -> Settings:
    values: dict[str, Any] = {name: tuple(each) if isinstance(each, list) else each for name, each in stored.items()}
    return Settings(**values)


def _checksum(text: str) -> str:
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()


def record_rows(run: Run, seals: Seals) -> list[list[str | int]]:
    """The hidden sheet's rows."""
    stored = {
        "design": _design_to_json(run.design),
        "wells": [(well.plate, well.well, well.pool, well.control) for well in run.wells],
        "plate": run.plate,
        "sample_plate": run.sample_plate,
        "volume": run.volume,
        "warnings": run.warnings,
        "earlier": [[_design_to_json(each.design), _observations(each, faint=False)] for each in run.earlier],
        "seals": seals,
    }
    if run.earlier:
        stored["rounds"] = [{"panel": each.panel, "faint": _observations(each, faint=True)} for each in run.earlier]
        stored["settings"] = asdict(run.settings)
    # Spreadsheets trim spaces and decode _x0041_, so neither may appear as such.
    text = json.dumps(stored, separators=(",", ":"), default=lambda number: number.item())
    text = text.replace(" ", r"\u0020").replace("_x", r"\u005fx")
    rows: list[list[str | int]] = [["format", FORMAT], ["poolkit", VERSION], ["checksum", _checksum(text)]]
    return rows + [["run", "|" + text[start : start + _CHUNK]] for start in range(0, len(text), _CHUNK)]


def _check_seal(file: str, sheet: Sheet, columns: list[int], rows: list[list[int]]) -> None:
    """Rows may be sorted or moved, and notes written beside them; each must still be there unchanged."""
    present = {fingerprint(row[columns[0] : columns[1]]) for row in sheet.rows}
    for row, expected in rows:
        if expected not in present:
            raise PoolkitError(
                f"{file}, {sheet.place(row)}: the design's cells were edited, so the sheet no longer shows the design "
                "that is stored. Undo the change, or use an unedited copy with the results as a separate file."
            )


def _damaged(file: str) -> str:
    return f'{file}, sheet "{RECORD_SHEET}": the stored design was edited or damaged'


def _checked_json(document: Document) -> str:
    """The stored run's text, once its version and checksum are good."""
    file = document.name
    version = stored_text(document, "format")
    require(
        any(sheet.name == RECORD_SHEET for sheet in document.sheets),
        f'{file} is not a poolkit run workbook: it has no stored design. Give the .xlsx that "poolkit design" wrote.',
    )
    require(
        not (version.isdecimal() and int(version[:9]) > FORMAT),
        f"{file} is from a newer version of poolkit (format {version}; this one reads {FORMAT}). Upgrade poolkit.",
    )
    text = "".join(chunk[1:] for chunk in stored_values(document, "run"))
    intact = version == str(FORMAT) and stored_checksum(document) == _checksum(text)
    require(intact, f"{_damaged(file)}: its checksum does not match. Use an unedited copy of the workbook.")
    return text


def read_record(document: Document) -> Run:
    """The run in a workbook, once its version and checksum are good and its visible design is unchanged."""
    file = document.name
    text = _checked_json(document)
    try:
        stored = json.loads(text)
        plate_shape(stored["plate"])
        run = Run(
            design=_design_from_json(stored["design"], file),
            wells=tuple(Well(*each) for each in stored["wells"]),
            plate=stored["plate"],
            sample_plate=stored["sample_plate"],
            volume=stored["volume"],
            earlier=tuple(_earlier_from_json(stored, file)),
            settings=_settings_from_json(stored.get("settings", {})),
            warnings=tuple(stored["warnings"]),
            source=(file, hashlib.sha256(document.data).hexdigest()),
            checksum=stored_checksum(document),
        )
        seals = [(sheet, stored["seals"][sheet.name]) for sheet in document.sheets if sheet.name in stored["seals"]]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise PoolkitError(f"{_damaged(file)} ({error}). Use an unedited copy of the workbook.") from None
    for sheet, seal in seals:
        _check_seal(file, sheet, **seal)
    return run
