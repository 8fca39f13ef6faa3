"""A run's deviations, and what they did to its guarantee, in words."""

from collections.abc import Sequence

from poolkit.core.deviations import CLOSED, RENAMED, Deviation
from poolkit.core.flags import for_the_caller
from poolkit.core.run import Run, first_design

_WITHDRAWN = "Withdrawn: it could not be proven for the pools as they were really made."
GUARANTEE_LOST = "With the deviations, the design's guarantee is withdrawn. More samples may need a retest."
_RENAMES_ALL_ROUNDS = (
    "A renaming changes all rounds: the earlier results now count for the new id too. If the wrong tube was taken in "
    "this round only, take the renaming back and give --pulled ID OTHER."
)


def with_rounds(deviation: Deviation, number: int, run: Run) -> str:
    """A deviation of the round with this number. Once the run has several, it says which of them it changes."""
    if not run.earlier:
        return str(deviation)
    lasting = {RENAMED: f"All rounds (recorded in round {number})", CLOSED: f"From round {number} on"}
    rounds = lasting.get(deviation.kind, f"Round {number} only")
    return f"{rounds}: {deviation}"


def deviations_in_words(run: Run) -> list[str]:
    """A sentence for each deviation of each round."""
    rounds = [*(each.deviations for each in run.earlier), run.deviations]
    return [with_rounds(each, number, run) for number, own in enumerate(rounds, start=1) for each in own]


def renaming_warnings(run: Run, deviations: Sequence[Deviation]) -> list[str]:
    """A warning if this round's deviations give another id to a sample that has results already."""
    rewrites = run.earlier and any(each.kind == RENAMED for each in deviations)
    return [for_the_caller(_RENAMES_ALL_ROUNDS)] if rewrites else []


def lost_guarantee(run: Run) -> bool:
    """Whether this round's deviations cost it the guarantee that it was planned with."""
    return bool(run.planned and run.planned.design.guarantee and not run.design.guarantee)


def guarantee_in_words(run: Run) -> str:
    """That of the first round; empty if it had none."""
    guarantee = first_design(run).guarantee
    if guarantee is None:
        return _WITHDRAWN if lost_guarantee(run) else ""
    amended = run.earlier[0].deviations if run.earlier else run.deviations
    return f"{guarantee} With the deviations, this still holds for the pooled samples." if amended else str(guarantee)
