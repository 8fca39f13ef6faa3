"""A plan as a table of text, for the terminal and the page."""

from collections.abc import Callable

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
