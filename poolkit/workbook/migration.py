"""Bringing the stored JSON of an older workbook up to the current format, one version at a time."""

from typing import Any

from poolkit.core.text.words import distinct

FORMAT = 2
Stored = dict[str, Any]

_SHAPES_OF_FORMAT_1 = {6: (2, 3), 12: (3, 4), 24: (4, 6), 48: (6, 8), 96: (8, 12), 384: (16, 24), 1536: (32, 48)}


def _round_of_format_1(design: Stored, rows: list[list[Any]], extra: Stored | None) -> Stored:
    """Without its entry of "rounds", a round's panel is the targets that it has results for."""
    observations = [[*row, False] for row in rows]
    if extra is None:
        panel = distinct(target for *_, target in rows) or [""]
    else:
        panel = extra["panel"]
        observations += [[*row, True] for row in extra["faint"]]
    return {"design": design, "panel": panel, "observations": observations}


def _from_format_1(old: Stored) -> Stored:
    new = {key: old[key] for key in ("design", "wells", "volume", "warnings", "seals")}
    for key in ("plate", "sample_plate"):
        rows, columns = _SHAPES_OF_FORMAT_1[old[key]]
        new[key] = {"rows": rows, "columns": columns}
    extras = old.get("rounds", [None] * len(old["earlier"]))
    new["earlier"] = [
        _round_of_format_1(design, observations, extra)
        for (design, observations), extra in zip(old["earlier"], extras, strict=True)
    ]
    new["needs"] = []
    if "settings" in old:
        new["settings"] = old["settings"]
        new["needs"].append("settings")
    return new


def migrated(stored: Stored, version: int) -> Stored:
    """The same run in the current format."""
    if version < 2:
        stored = _from_format_1(stored)
    return stored
