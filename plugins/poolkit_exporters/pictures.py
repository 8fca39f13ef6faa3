"""A stroke as a small picture in text."""

from collections.abc import Collection
from itertools import zip_longest

from poolkit.plugin import Run, Stroke, plate_shape, well_name


def _plate(plate: int, used: Collection[str]) -> list[str]:
    """The columns' last digits, then each row after its letter."""
    rows, columns = plate_shape(plate)
    lines = ["  " + "".join(str((column + 1) % 10) for column in range(columns))]
    for row in range(rows):
        letter = well_name(row, 0).removesuffix("1")
        lines.append(f"{letter:2}" + "".join("O" if well_name(row, each) in used else "." for each in range(columns)))
    return lines


def picture(run: Run, stroke: Stroke) -> list[str]:
    """The sample plate and the pool plate side by side, with an O for each well that a tip enters."""
    source = _plate(run.sample_plate, {each.source_well for each in stroke.transfers})
    destination = _plate(run.plate, {each.well for each in stroke.transfers})
    middle = min(len(source), len(destination)) // 2
    return [
        f"{left:{len(source[0])}}{'->' if line == middle else '':^6}{right}".rstrip()
        for line, (left, right) in enumerate(zip_longest(source, destination, fillvalue=""))
    ]
