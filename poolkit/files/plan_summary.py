"""A plan as a table of text, for the terminal and the page."""

from poolkit.planning.comparison import Candidate

PLAN_COLUMNS = (
    "design",
    "pools",
    "expected tests",
    "rounds",
    "largest pool",
    "pipetting steps",
    "sensitivity",
    "specificity",
    "of individual",
    "× entropy",
)


def plan_row(each: Candidate) -> list[str]:
    """A candidate under PLAN_COLUMNS."""
    return [
        each.name + " (recommended)" * each.recommended,
        f"{each.pools:,}",
        f"{each.expected_tests:,.1f}",
        str(each.rounds),
        f"{each.largest_pool:,}",
        f"{each.pipetting_steps:,}",
        f"{100 * each.sensitivity:.1f} %",
        f"{100 * each.specificity:.2f} %",
        f"{100 * each.share_of_individual:.0f} %",
        f"{each.times_entropy_limit:.2f}",
    ]
