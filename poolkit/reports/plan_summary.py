"""A plan as a table of text, for the terminal and the page."""

from poolkit.planning.comparison import Candidate

PLAN_COLUMNS = (
    "design",
    "pools",
    "tests",
    "rounds",
    "largest",
    "steps",
    "sens.",
    "spec.",
    "of alone",
    "× limit",
)
PLAN_KEY = (
    "Tests are expected tests, with retests and without controls. Largest is the largest pool, steps are pipetting "
    "steps, and the last two columns compare the tests with testing each sample alone and with the entropy limit."
)


def plan_row(each: Candidate) -> list[str]:
    """A candidate under PLAN_COLUMNS."""
    return [
        each.name,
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
