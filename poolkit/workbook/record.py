"""The hidden sheet of a run workbook: the run itself, as JSON, under a format version and a checksum.

docs/workbook.md describes the format. Any of its objects may gain a key, which older readers pass over unless it is
listed under "needs". Any other change takes a new version, and a step in migration.py.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, fields, replace
from typing import Any

from poolkit.core import VERSION
from poolkit.core.arrays import as_matrix, from_rows, rows_of
from poolkit.core.cts import EARLIEST_CT, LATEST_CT
from poolkit.core.design import Design, Guarantee, checked_matrix
from poolkit.core.deviations import KINDS, Deviation
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document
from poolkit.core.multichannel import LINED_UP_PLATES, Multichannel, Tip
from poolkit.core.naming import LONGEST_NAME
from poolkit.core.protocol import LabProtocol
from poolkit.core.round_log import NO_RESULT, Check, RoundLog, WellRead
from poolkit.core.routine import Routine, split_key
from poolkit.core.run import Observation, Round, Run, Well
from poolkit.core.text.words import distinct, listing, shorten
from poolkit.core.wells import Rack, plate_of_shape, plate_shape, smallest_plate
from poolkit.inputs.run_sheets import RECORD_SHEET, stored_checksum, stored_text, stored_values
from poolkit.registry.catalogue import catalogue
from poolkit.registry.specs import ForeignSpec
from poolkit.settings.options import FILE_KEYS, OPTIONS
from poolkit.workbook.entries import with_entries
from poolkit.workbook.migration import FORMAT, migrated
from poolkit.workbook.seals import Seals

_UNDERSTOOD = ("settings", "routine", "deviations")
"""The optional keys that change the calls. A workbook lists those that it has under "needs"."""
_FIRST_OPTIONS = (
    "model noise reader encoding scale cutoff codes target rule control_target positive_above negative_below plate "
    "sample_plate channels replicates controls volume sample_volume well_volume max_pool_size max_splits max_rounds "
    "min_sensitivity"
)
"""Those that every reader of this format knows. Any other is listed under "needs", so that none passes over it."""

_OPTION_PATHS = ("routine.options.", "settings.", "protocol.")
_FIRST_KINDS = ("dropped", "renamed", "missed", "added")
_DEVIATIONS_PATH = "deviations."

_SETTINGS_KEYS = {"cutoff": "cutoffs", "target": "targets"}
"""The options that have another key under "settings"."""

_NO_SETTINGS = {"cutoffs": (), "codes": (), "targets": ()} | dict.fromkeys(
    ("scale", "rule", "control_target", "positive_above", "negative_below")
)
"""The keys that "settings" always has."""

_STATED_VOLUMES = ("sample_volume", "well_volume")
_CHUNK = 30_000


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


def _known(record: type, stored: dict[str, Any]) -> dict[str, Any]:
    """The keys that are fields of a dataclass, with lists as tuples."""
    names = {each.name for each in fields(record)}
    return {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items() if key in names}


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
        **({"kept_apart": design.kept_apart} if design.kept_apart else {}),
        **({"multichannel": asdict(design.multichannel)} if design.multichannel else {}),
    }


def _multichannel_from_json(stored: dict[str, Any], pools: int) -> Multichannel:
    tips = tuple(Tip(*map(int, tip)) for tip in stored["tips"])
    if len(tips) != pools or stored["sample_plate"] not in LINED_UP_PLATES:
        raise ValueError("its strokes do not fit its pools")
    return Multichannel(stored["sample_plate"], tips)


def _design_from_json(stored: dict[str, Any], file: str, amended: bool = False) -> Design:
    """Only deviations can leave a sample in no pool, or a pool empty."""
    samples, pools = tuple(stored["samples"]), tuple(stored["pools"])
    members = from_rows(stored["members"], len(samples))
    members.check_format()
    if members.shape[0] != len(pools) or any(len(cells) != len(samples) for _, cells in stored["columns"]):
        raise ValueError("its lists differ in length")
    return Design(
        samples=samples,
        pools=pools,
        matrix=as_matrix(members.T) if amended else checked_matrix(as_matrix(members.T), samples, pools, file),
        columns={name: tuple(cells) for name, cells in stored["columns"]},
        construction=stored["construction"],
        guarantee=Guarantee(**_known(Guarantee, stored["guarantee"])) if stored["guarantee"] else None,
        model=_foreign("model", stored["model"], file),
        noise=tuple(_foreign("noise", each, file) for each in stored["noise"]),
        prevalence=stored["prevalence"],
        stages=tuple(_foreign("construction", each, file) for each in stored["stages"]),
        seed=stored["seed"],
        kept_apart=str(stored.get("kept_apart", "")),
        multichannel=_multichannel_from_json(stored["multichannel"], len(pools)) if "multichannel" in stored else None,
    )


def _deviations_from_json(stored: dict[str, Any]) -> tuple[Deviation, ...]:
    deviations = tuple(Deviation(*map(str, row)) for row in stored.get("deviations", ()))
    if any(each.kind not in KINDS for each in deviations):
        raise ValueError("a deviation is of no known kind")
    return deviations


def _apparent_scales(observations: Sequence[Observation]) -> list[str]:
    """The scale of each number, for a round that does not state them: a target's are Cts if all of them can be."""
    numbers = [seen for seen in observations if seen.value is not None]
    signals = {seen.target for seen in numbers if not EARLIEST_CT <= (seen.value or 0) <= LATEST_CT}
    for target in {seen.target for seen in numbers}:
        own = sorted((seen for seen in numbers if seen.target == target), key=lambda seen: seen.value or 0)
        if own[0].outcome == "negative" != own[-1].outcome:
            signals.add(target)
    return ["" if seen.value is None else "signal" if seen.target in signals else "ct" for seen in observations]


def _log_to_json(log: RoundLog) -> dict[str, Any]:
    return {
        "reads": [tuple(vars(read).values()) for read in log.reads],
        "plate": _plate_to_json(log.plate),
        "checks": list(map(astuple, log.checks)),
        "cutoffs": log.cutoffs,
        "inputs": log.inputs,
    }


def _log_from_json(stored: dict[str, Any], file: str) -> RoundLog:
    return RoundLog(
        reads=tuple(WellRead(*row) for row in stored["reads"]),
        plate=_plate_from_json(stored["plate"], file),
        checks=tuple(Check(*row) for row in stored["checks"]),
        cutoffs=str(stored["cutoffs"]),
        inputs=tuple((str(name), str(digest)) for name, digest in stored["inputs"]),
    )


def _log_from_observations(design: Design, observations: Sequence[Observation], panel: Sequence[str]) -> RoundLog:
    """For a round that kept no log."""
    reads = [
        WellRead(*seen.place, seen.pool, "", seen.target, seen.value, seen.scale, seen.word)
        for seen in observations
        if seen.pool
    ]
    known = {(read.pool, read.target) for read in reads}
    unread = [(pool, target) for pool in design.pools for target in panel if (pool, target) not in known]
    reads += [WellRead(1, "", pool, "", target, None, "", NO_RESULT) for pool, target in unread]
    return RoundLog(
        reads=tuple(reads), plate=smallest_plate([read.well for read in reads if read.well], 96), is_complete=False
    )


def _round_to_json(finished: Round) -> dict[str, Any]:
    scales = [seen.scale for seen in finished.observations]
    ended = {"calls": dict(finished.calls), "untested": finished.untested, "closed": sorted(finished.closed)}
    ended["with_pool_cutoff"] = finished.with_pool_cutoff
    return {
        **({} if scales == _apparent_scales(finished.observations) else {"scales": scales}),
        "design": _design_to_json(finished.design),
        "panel": finished.panel,
        **({"log": _log_to_json(finished.log)} if finished.log.is_complete else {}),
        "observations": [(o.pool, o.outcome, o.value, o.where, o.target, o.faint) for o in finished.observations],
        **({"deviations": list(map(astuple, finished.deviations))} if finished.deviations else {}),
        **{key: value for key, value in ended.items() if value},
    }


def _round_from_json(stored: dict[str, Any], file: str) -> Round:
    bare = [Observation(*row) for row in stored["observations"]]
    scales = stored.get("scales") or _apparent_scales(bare)
    observations = tuple(replace(seen, scale=str(scale)) for seen, scale in zip(bare, scales, strict=True))
    deviations = _deviations_from_json(stored)
    design = _design_from_json(stored["design"], file, amended=bool(deviations))
    return Round(
        design,
        observations,
        tuple(stored["panel"]),
        deviations,
        log=_log_from_json(stored["log"], file)
        if "log" in stored
        else _log_from_observations(design, observations, stored["panel"]),
        calls=dict(stored.get("calls", {})),
        untested=tuple(stored.get("untested", ())),
        closed=frozenset(stored.get("closed", ())),
        with_pool_cutoff=tuple(stored.get("with_pool_cutoff", ())),
    )


def _options_to_json(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: str(value) if isinstance(value, Rack) else value for key, value in options.items()}


def _options_from_json(stored: dict[str, Any]) -> dict[str, Any]:
    """Their plugins are looked for only when they are used, and their specs can open no file."""
    options = {}
    for key, value in stored.items():
        option = OPTIONS.get(split_key(key)[0])
        if option and option.name in FILE_KEYS and option.plugin:
            options[key] = tuple(map(ForeignSpec, value)) if isinstance(value, list) else ForeignSpec(value)
        elif option and option.name in FILE_KEYS and value not in (None, "", []):
            options[key] = option.parse(value)
    return options


def _renamed(options: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {names.get(key, key): value for key, value in options.items()}


def _plate_to_json(wells: int) -> dict[str, int]:
    rows, columns = plate_shape(wells)
    return {"rows": rows, "columns": columns}


def _plate_from_json(stored: dict[str, int], file: str) -> int:
    rows, columns = int(stored["rows"]), int(stored["columns"])
    try:
        return plate_of_shape(rows, columns)
    except PoolkitError:
        raise PoolkitError(_too_new(file, f"it has racks of {rows}x{columns}")) from None


def _checksum(text: str) -> str:
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()


def record_rows(run: Run, seals: Seals) -> list[list[str | int]]:
    """The hidden sheet's rows. They hold the run as planned: its deviations are those on the visible sheet."""
    deviations, run = run.deviations, run.planned or run
    routine, protocol = run.design.routine, run.design.protocol.stated
    stored: dict[str, Any] = {
        "design": _design_to_json(run.design),
        "wells": [(well.plate, well.well, well.pool, well.control) for well in run.wells],
        "plate": _plate_to_json(run.plate),
        "sample_plate": _plate_to_json(run.sample_plate),
        "volume": run.volume,
        "warnings": run.warnings,
        "earlier": [_round_to_json(each) for each in run.earlier],
        "seals": seals,
    }
    if run.earlier:
        stored["settings"] = _NO_SETTINGS | _renamed(_options_to_json(run.settings), _SETTINGS_KEYS)
    if routine.options:
        stored["routine"] = {"name": routine.name, "options": _options_to_json(routine.options)}
    if protocol:
        stored["protocol"] = protocol
    stored["name"] = run.name
    stored |= {key: getattr(run, key) for key in _STATED_VOLUMES if getattr(run, key)}
    if deviations or any(each.deviations for each in run.earlier):
        stored["deviations"] = list(map(astuple, deviations))
    if deviations and run.checksum:
        stored["amends"] = distinct([*run.amends, run.checksum])
    stored["needs"] = [key for key in _UNDERSTOOD if key in stored]
    kinds = (each.kind for own in (deviations, *(each.deviations for each in run.earlier)) for each in own)
    stored["needs"] += distinct(_DEVIATIONS_PATH + kind for kind in kinds if kind not in _FIRST_KINDS)
    for path, options in zip(_OPTION_PATHS, (routine.options, run.settings, protocol), strict=True):
        stored["needs"] += [path + key for key in options if key not in _FIRST_OPTIONS.split()]
    # Spreadsheets trim spaces and decode _x0041_, so neither may appear as such.
    text = json.dumps(stored, separators=(",", ":"), default=lambda number: number.item())
    text = text.replace(" ", r"\u0020").replace("_x", r"\u005fx")
    rows: list[list[str | int]] = [["format", FORMAT], ["poolkit", VERSION], ["checksum", _checksum(text)]]
    return rows + [["run", "|" + text[start : start + _CHUNK]] for start in range(0, len(text), _CHUNK)]


def _damaged(file: str) -> str:
    return f'{file}, sheet "{RECORD_SHEET}": the stored design was edited or damaged'


def _too_new(file: str, sign: str) -> str:
    return f"{file} is from a newer version of poolkit ({sign}). Upgrade poolkit."


def _checked_json(document: Document) -> tuple[str, int]:
    """The stored run's text and its format, once the format and the checksum are good."""
    file = document.name
    version = stored_text(document, "format")
    require(
        any(sheet.name == RECORD_SHEET for sheet in document.sheets),
        f'{file} is not a poolkit run workbook: it has no stored design. Give the .xlsx that "poolkit design" wrote.',
    )
    require(
        not (version.isdecimal() and int(version[:9]) > FORMAT),
        _too_new(file, f"format {version}; this one reads {FORMAT}"),
    )
    text = "".join(chunk[1:] for chunk in stored_values(document, "run"))
    intact = version in map(str, range(1, FORMAT + 1)) and stored_checksum(document) == _checksum(text)
    require(intact, f"{_damaged(file)}: its checksum does not match. Use an unedited copy of the workbook.")
    return text, int(version)


def _is_understood(need: str) -> bool:
    keys = (split_key(need.removeprefix(path))[0] for path in _OPTION_PATHS if need.startswith(path))
    kinds = (_DEVIATIONS_PATH + kind for kind in KINDS)
    return need in (*_UNDERSTOOD, *kinds) or any(key in FILE_KEYS for key in keys)


def _run_from_json(stored: dict[str, Any], document: Document) -> Run:
    file = document.name
    unknown = [f'"{shorten(key)}"' for key in stored["needs"] if not _is_understood(key)]
    require(not unknown, _too_new(file, f"it holds {listing(unknown)}, which this one cannot take into account"))
    design = _design_from_json(stored["design"], file)
    if "routine" in stored:
        routine = Routine(_options_from_json(stored["routine"]["options"]), str(stored["routine"]["name"]))
        design = replace(design, routine=routine)
    design = replace(
        design, protocol=LabProtocol(**_known(LabProtocol, _options_from_json(stored.get("protocol", {}))))
    )
    settings = _renamed(stored.get("settings", {}), {key: name for name, key in _SETTINGS_KEYS.items()})
    return Run(
        design=design,
        wells=tuple(Well(*each) for each in stored["wells"]),
        plate=_plate_from_json(stored["plate"], file),
        sample_plate=_plate_from_json(stored["sample_plate"], file),
        volume=stored["volume"],
        sample_volume=float(stored.get("sample_volume", 0)) or None,
        well_volume=float(stored.get("well_volume", 0)) or None,
        earlier=tuple(_round_from_json(each, file) for each in stored["earlier"]),
        settings=_options_from_json(settings),
        warnings=tuple(stored["warnings"]),
        source=(file, hashlib.sha256(document.data).hexdigest()),
        checksum=stored_checksum(document),
        name=shorten(stored.get("name", ""), LONGEST_NAME),
        amends=tuple(stored.get("amends", ())),
    )


def read_record(document: Document) -> Run:
    """The run in a workbook, once its version and checksum are good and its visible design is unchanged."""
    file = document.name
    text, version = _checked_json(document)
    try:
        stored = migrated(json.loads(text), version)
        return with_entries(_run_from_json(stored, document), document, stored["seals"], _deviations_from_json(stored))
    except PoolkitError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise PoolkitError(f"{_damaged(file)} ({error}). Use an unedited copy of the workbook.") from None
