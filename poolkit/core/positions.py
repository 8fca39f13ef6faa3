"""Where the samples stand before they are pooled."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from poolkit.core.design import Columns, Design, Origin
from poolkit.core.errors import require
from poolkit.core.flags import flag_of
from poolkit.core.text.words import listing
from poolkit.core.wells import holder_noun, smallest_plate, wells_by_column


def plate_for(wells: Sequence[str], plate: int | None, field: str) -> int:
    """The plate or rack that was given, if it has these wells; without one, the smallest plate from 96 that does."""
    if plate is None:
        return smallest_plate(wells, 96)
    outside = sorted(set(wells) - set(wells_by_column(plate)))
    way_out = f"{flag_of(field)} {smallest_plate(wells, plate)} is possible."
    require(not outside, f"A {holder_noun(plate)} of {plate} wells has no {listing(outside, 4)}. {way_out}", field)
    return plate


def placed(columns: Columns, samples: int, plate: int) -> tuple[Columns, Origin]:
    """The columns with a plate and a well for every sample. Without wells of their own they fill plates in order."""
    plates = columns.get("plate", ())
    wells = columns.get("well")
    origin = Origin()
    if not any(plates):
        plates = tuple(str(1 if wells else 1 + index // plate) for index in range(samples))
    if not wells:
        filled = Counter(plates)
        fullest = max(filled, key=filled.__getitem__)
        message = f'Sample plate "{fullest}" has {filled[fullest]} samples and {plate} wells. Give --sample-plate.'
        require(filled[fullest] <= plate, message, "sample_plate")
        order = wells_by_column(plate)
        free = {name: iter(order) for name in filled}
        wells = tuple(next(free[name]) for name in plates)
        origin["wells"] = f"Assigned by poolkit in the order of the list, down the columns: {', '.join(order[:2])}, ..."
        origin["wells_assigned"] = True
    others = {name: cells for name, cells in columns.items() if name not in ("plate", "well")}
    return {"plate": tuple(name or "1" for name in plates), "well": wells, **others}, origin


def with_positions(design: Design, plate: int) -> Design:
    """The design with a plate and a well for every sample."""
    columns, origin = placed(dict(design.columns), len(design.samples), plate)
    return replace(design, columns=columns, origin=design.origin | origin)
