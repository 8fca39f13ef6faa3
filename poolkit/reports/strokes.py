"""A multichannel stroke in words and as a picture: which tips to use, and where."""

from collections.abc import Collection

from poolkit.core.run import Stroke
from poolkit.core.wells import plate_shape, well_name


def tips_in_words(stroke: Stroke) -> str:
    """Such as "all 8", or "only A1 to D1" for a part-filled line, by the sample wells that get a tip."""
    if len(stroke.transfers) == stroke.channels:
        return f"all {stroke.channels}"
    used = {each.source_well for each in stroke.transfers}
    stretches: list[list[str]] = [[]]
    for well in stroke.source_wells:
        if well in used:
            stretches[-1].append(well)
        else:
            stretches.append([])
    parts = [f"{wells[0]} to {wells[-1]}" if len(wells) > 1 else wells[0] for wells in stretches if wells]
    return f"only {', '.join(parts)}"


def stroke_picture(wells: Collection[str], plate: int) -> str:
    """A plate in characters, with these wells filled in."""
    rows, columns = plate_shape(plate)
    marks = [["●" if well_name(row, column) in wells else "○" for column in range(columns)] for row in range(rows)]
    return "\n".join(" ".join(row) for row in marks)
