"""A lab's assays: each version's file as it came, and what poolkit understood of it then."""

import os
from pathlib import PurePath
from typing import IO, Any

from poolkit.core.routine import Routine
from poolkit.lab.journal import ASSAY, Draft, Step, as_json
from poolkit.lab.ledger import Ledger
from poolkit.lab.user_files import UserFile
from poolkit.settings.assay_files import read_routine
from poolkit.workbook.record import options_from_json, options_to_json

_ROUTINE = "routine.json"
_ON_THE_PLATE = ("reader", "scale", "target", "control_target")
"""Two versions that differ in one of these need different plates."""


def routine_of(assay: Step) -> Routine:
    """The options of one version."""
    return Routine(options_from_json(assay.data(_ROUTINE)), assay["source"]["name"])


def can_share_a_plate(one: Step, other: Step) -> bool:
    """Whether one export can serve two versions of an assay."""
    first, second = routine_of(one).options, routine_of(other).options
    return all(first.get(name) == second.get(name) for name in _ON_THE_PLATE)


def read_assay(source: str | os.PathLike[str] | IO[bytes]) -> tuple[UserFile, Routine]:
    """An assay file and its routine. Its specs may name files only if it is given by its path."""
    file = UserFile.load(source)
    return file, read_routine(source if isinstance(source, str | os.PathLike) else file.stream())


def add_assay(ledger: Ledger, file: UserFile, routine: Routine) -> dict[str, Any]:
    """Add an assay, or the next version of the one whose file has this name. The same content adds nothing."""
    name = PurePath(file.name).stem
    versions = ledger.assays.get(name.casefold(), [])
    understood = as_json(options_to_json(routine.options), indent=1)
    is_new = not versions or versions[-1].read(_ROUTINE) != understood
    if is_new:
        draft = Draft(ASSAY, name, {"assay": name, "version": len(versions) + 1}, {_ROUTINE: understood})
        draft.entry["source"] = draft.keep("assay", *file)
        ledger.record(draft)
    latest = ledger.assay(name)
    return {"assay": latest["assay"], "version": latest["version"], "added": is_new, "warnings": list(routine.warnings)}
