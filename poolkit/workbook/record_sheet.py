"""The hidden sheet of a run workbook: the stored run under a format version and a checksum."""

import hashlib
import json
from dataclasses import replace

from poolkit.core import VERSION
from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document
from poolkit.core.run import Run
from poolkit.inputs.run_sheets import RECORD_SHEET, stored_checksum, stored_text, stored_values
from poolkit.workbook.entries import with_entries
from poolkit.workbook.migration import FORMAT, migrated
from poolkit.workbook.record import deviations_from_json, run_from_json, run_to_json, too_new
from poolkit.workbook.seals import Seals

_CHUNK = 30_000


def _checksum(text: str) -> str:
    return "sha256:" + hashlib.sha256(text.encode()).hexdigest()


def record_rows(run: Run, seals: Seals) -> list[list[str | int]]:
    """The hidden sheet's rows. They hold the run as planned: its deviations are those on the visible sheet."""
    stored = run_to_json(run) | {"seals": seals}
    # Spreadsheets trim spaces and decode _x0041_, so neither may appear as such.
    text = json.dumps(stored, separators=(",", ":"), default=lambda number: number.item())
    text = text.replace(" ", r"\u0020").replace("_x", r"\u005fx")
    rows: list[list[str | int]] = [["format", FORMAT], ["poolkit", VERSION], ["checksum", _checksum(text)]]
    return rows + [["run", "|" + text[start : start + _CHUNK]] for start in range(0, len(text), _CHUNK)]


def _damaged(file: str) -> str:
    return f'{file}, sheet "{RECORD_SHEET}": the stored design was edited or damaged'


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
        too_new(file, f"format {version}; this one reads {FORMAT}"),
    )
    text = "".join(chunk[1:] for chunk in stored_values(document, "run"))
    intact = version in map(str, range(1, FORMAT + 1)) and stored_checksum(document) == _checksum(text)
    require(intact, f"{_damaged(file)}: its checksum does not match. Use an unedited copy of the workbook.")
    return text, int(version)


def read_record(document: Document) -> Run:
    """The run in a workbook, once its version and checksum are good and its visible design is unchanged."""
    file = document.name
    text, version = _checked_json(document)
    try:
        stored = migrated(json.loads(text), version)
        source = file, hashlib.sha256(document.data).hexdigest()
        run = replace(run_from_json(stored, file), source=source, checksum=stored_checksum(document))
        return with_entries(run, document, stored["seals"], deviations_from_json(stored))
    except PoolkitError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise PoolkitError(f"{_damaged(file)} ({error}). Use an unedited copy of the workbook.") from None
