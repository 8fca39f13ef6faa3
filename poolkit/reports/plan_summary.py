"""A plan as a table of text, for the terminal and the page."""

from collections.abc import Callable, Sequence
from typing import Any

from poolkit.core.text.words import count
from poolkit.planning.plans.comparison import Candidate

_CELLS: dict[str, Callable[[Candidate], str]] = {
    "design": lambda each: each.name,
    "pools": lambda each: f"{each.pools:,}",
    "tests": lambda each: f"{each.expected_tests:,.1f}",
    "rounds": lambda each: f"{each.rounds}" + ("" if each.most_rounds == each.rounds else f" to {each.most_rounds}"),
    "final": lambda each: f"{100 * each.final_after_round_1:.0f} %",
    "largest": lambda each: f"{each.largest_pool:,}",
    "strokes": lambda each: f"{each.strokes:,}",
    "tips": lambda each: f"{each.tips:,}",
    "sens.": lambda each: f"{100 * each.sensitivity:.1f} %",
    "qPCR": lambda each: "" if each.typical_sensitivity is None else f"{100 * each.typical_sensitivity:.1f} %",
    "spec.": lambda each: f"{100 * each.specificity:.2f} %",
    "of alone": lambda each: f"{100 * each.share_of_individual:.0f} %",
    "× limit": lambda each: f"{each.times_entropy_limit:.2f}",
}
PLAN_COLUMNS = tuple(_CELLS)
PLAN_KEY = (
    "Tests are expected tests, with retests and without controls. Rounds are the usual and the most. Final is the "
    "share of the samples that can be reported after round 1. Largest is the largest pool. Strokes and tips are those "
    "of the first round. Where nothing was said of dilution, qPCR is the sensitivity that a typical qPCR would have. "
    "The last two columns compare the tests with testing alone and with the entropy limit."
)


def plan_row(each: Candidate) -> list[str]:
    """A candidate's cells, in the order of PLAN_COLUMNS."""
    return [cell(each) for cell in _CELLS.values()]


_MERITS: dict[str, Callable[[Candidate], tuple[float, ...]]] = {
    "simplest": lambda each: (each.pipetting_steps, each.strokes < each.tips, each.rounds),
    "fewest tests": lambda each: (each.expected_tests,),
    "fewest strokes": lambda each: (each.strokes,),
}


def _in_brief(each: Candidate) -> list[tuple[str, str]]:
    found = _CELLS["sens."](each) if each.typical_sensitivity is None else f"{_CELLS['qPCR'](each)} on a typical qPCR"
    return [
        ("Tests", f"about {each.expected_tests:,.0f}"),
        ("Positives found", found),
        ("Days", f"{_CELLS['rounds'](each)}, at a round a day"),
        ("Handling", f"{count(each.strokes, 'stroke')}, {count(each.tips, 'tip')}"),
    ]


def shortlist(candidates: Sequence[Candidate]) -> list[dict[str, Any]]:
    """The simplest plan and those with the fewest tests and strokes, each once; and the recommended one if it is none.

    The simplest has the fewest transfers, then needs no multichannel pipette, then takes the fewest rounds.
    Testing alone would nearly always be the simplest, so it takes part only where it is recommended.
    """
    rows = [row for row, each in enumerate(candidates) if each.largest_pool > 1 or each.recommended]
    merits: dict[int, list[str]] = {}
    for merit, cost in _MERITS.items():
        *_, best = min((cost(candidates[row]), not candidates[row].recommended, row) for row in rows)
        merits.setdefault(best, []).append(merit)
    merits.setdefault(next(row for row in rows if candidates[row].recommended), [])
    return [{"row": row, "merits": own, "figures": _in_brief(candidates[row])} for row, own in merits.items()]
