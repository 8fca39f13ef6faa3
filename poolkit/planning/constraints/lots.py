"""Designing for each lot of `--within` in turn, and saying what came of it."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

from poolkit.core.progress import report, watched_by
from poolkit.core.text.words import count
from poolkit.planning.constraints.units import Rules, Unit, samples_in

Made = TypeVar("Made")
NOT_AS_NAMED = (
    "The named construction does not suit some of the smaller groups of --within, so they have other designs."
)
LARGE_LOT = 1 / 8
"""A lot with less of the list than this gets a shorter search, so that hundreds of lots stay quick."""
_MOST_NAMED = 3


def for_each_lot(
    lots: Sequence[Sequence[Unit]], for_largest: Made, for_another: Callable[[Sequence[Unit]], Made]
) -> list[Made]:
    """A design for each lot. That of the largest is made first, as it decides whether the request can be met."""
    largest = max(lots, key=samples_in)
    made = []
    for done, lot in enumerate(lots):
        if lot is largest:
            made.append(for_largest)
            continue
        report("Designing within each group", done, len(lots))
        with watched_by(None):
            made.append(for_another(lot))
    return made


def lots_in_words(names: Sequence[str], lots: Sequence[Sequence[Unit]], rules: Rules) -> str:
    """The description of a design, from those of its lots: the few that hold the most samples."""
    samples: Counter[str] = Counter()
    for name, lot in zip(names, lots, strict=True):
        samples[name] += samples_in(lot)
    parts = [f"{name} ({count(number, 'sample')})" for name, number in samples.most_common(_MOST_NAMED)]
    if len(samples) == 1:
        parts = list(samples)
    elif len(samples) > _MOST_NAMED:
        parts.append(count(len(samples) - _MOST_NAMED, "other design"))
    groups = f"for {len(lots):,} separate groups: " if len(lots) > 1 else ""
    return groups + "; ".join([*parts, *rules.phrases])
