"""`amend`: the run as it was really pipetted, from the plan and its deviations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from poolkit.bench.deviation_notes import renaming_warnings
from poolkit.bench.following import Bench
from poolkit.bench.layout import on_plates
from poolkit.bench.real_pools import as_pipetted, proven_again
from poolkit.bench.wrong_tubes import wrong_tubes
from poolkit.core.design import Design
from poolkit.core.deviations import ADDED, CLOSED, DROPPED, MISSED, RENAMED, SPILLED, Deviation
from poolkit.core.errors import PoolkitError, require
from poolkit.core.run import Run
from poolkit.core.text.words import shorten

Pairs = Mapping[str, str] | Iterable[tuple[str, str]]
_FLAGS = {DROPPED: "drop", RENAMED: "rename", MISSED: "missed", ADDED: "added", CLOSED: "close", SPILLED: "spilled"}
_NOTHING_LEFT = (
    f'no sample is left in any pool. If a sample can have no further test, record it as "{CLOSED}" instead '
    "(--close ID). If it will be pipetted again, use this workbook as it is."
)


def deviated(planned: Run, deviations: Sequence[Deviation], places: Sequence[str]) -> Run:
    """The run that these deviations make of a plan. `places` say where each was given, for errors."""
    bench = Bench(planned)
    followed = []
    for index, (deviation, place) in enumerate(zip(deviations, places, strict=True)):
        try:
            followed.append(bench.follow(deviation))
            if index + 1 == len(deviations) or deviations[index + 1].kind != RENAMED:
                bench.ids.require_distinct()
        except PoolkitError as error:
            raise PoolkitError(f"{place}: {error}", _FLAGS[deviation.kind]) from None
    real, wells = as_pipetted(bench)
    if not real.matrix.nnz:
        last = max(index for index, each in enumerate(deviations) if each.kind not in (RENAMED, CLOSED))
        raise PoolkitError(f"{places[last]}: {_NOTHING_LEFT}", _FLAGS[deviations[last].kind])
    return replace(
        planned,
        warnings=(*planned.warnings, *renaming_warnings(planned, followed)),
        design=bench.ids.applied_to(proven_again(real, planned.design)),
        wells=wells,
        earlier=tuple(replace(each, design=bench.ids.applied_to(each.design)) for each in planned.earlier),
        deviations=tuple(followed),
        planned=planned,
        closed=frozenset(bench.closed),
    )


def _pairs(given: Pairs, flag: str, second: str) -> list[tuple[str, str]]:
    pairs = list(given.items() if isinstance(given, Mapping) else given)
    are_pairs = all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs)
    require(are_pairs, f"{flag} takes a list of (id, {second}) pairs, or a mapping.", flag)
    return [(str(sample).strip(), str(detail).strip()) for sample, detail in pairs]


def _texts(given: str | Iterable[str]) -> list[str]:
    return [str(each).strip() for each in ([given] if isinstance(given, str) else given)]


def _as_typed(deviation: Deviation) -> str:
    return shorten(" ".join(filter(None, (f"--{_FLAGS[deviation.kind]}", deviation.sample, deviation.detail))), 100)


def _with_more(run: Run, new: Sequence[Deviation]) -> Run:
    deviations = [*run.deviations, *new]
    planned = replace(run.planned, entered=run.entered, filled=run.filled) if run.planned else run
    return deviated(planned, deviations, list(map(_as_typed, deviations)))


def amend(
    run: Run | Design,
    *,
    drop: str | Iterable[str] = (),
    rename: Pairs = (),
    pulled: Pairs = (),
    missed: Pairs = (),
    added: Pairs = (),
    note: str = "",
    close: str | Iterable[str] = (),
    spilled: str | Iterable[str] = (),
) -> Run:
    """Record what really happened at the bench, after any deviations that the run has already.

    Parameters:
        run: The run as it was planned or last amended.
        drop: The ids of samples that went into none of their pools. They are called retest.
        rename: Pairs of a listed id and the true one, or a mapping. This alone changes the earlier rounds too.
        pulled: Pairs of an id and that of the tube that was taken in its place, in this round only. For two tubes that
            changed places, give both pairs in one call. They are recorded as missed and added wells.
        missed: Pairs of an id and a well that it did not go into: "B3", "plate 2 B3" or a pool's id.
        added: Pairs of an id and a well that it also went into.
        note: Why, for the report.
        close: The ids of samples that can have no further test. They are inconclusive, unless positive alone.
        spilled: What was lost: a pool or a well ("P07", "2:B3"), a line of a pool plate ("column 3", "plate 2 row B"),
            one of a sample plate ("sample plate 1 column 3"), or a stroke of the Pipetting sheet ("stroke 12").

    Returns:
        The Run as it was pipetted. Its guarantee is proven again or withdrawn.

    Example:
        >>> import poolkit
        >>> print(poolkit.amend(poolkit.make_design(6, positives=1), drop="S002").deviations[0])
        S002 was dropped: it went into none of its pools.
    """
    run, note = on_plates(run), " ".join(note.split())
    new = [Deviation(RENAMED, *pair, note) for pair in _pairs(rename, "rename", "new id")]
    if pairs := _pairs(pulled, "pulled", "other id"):
        renamed = _with_more(run, new) if new else run
        try:
            new += wrong_tubes(renamed, pairs, note)
        except PoolkitError as error:
            raise PoolkitError(f"--pulled: {error}", "pulled") from None
    new += [Deviation(MISSED, *pair, note) for pair in _pairs(missed, "missed", "well")]
    new += [Deviation(ADDED, *pair, note) for pair in _pairs(added, "added", "well")]
    new += [Deviation(DROPPED, sample, note=note) for sample in _texts(drop)]
    new += [Deviation(SPILLED, "", what, note) for what in _texts(spilled)]
    new += [Deviation(CLOSED, sample, note=note) for sample in _texts(close)]
    return _with_more(run, new)
