"""Which numbers can be a Ct, or a cut-off for Cts. Every command and the assay file go by these."""

from collections.abc import Iterable

USUAL_CUTOFF = 40.0
EARLIEST_CT, LATEST_CT = 3, 60
EARLIEST_CUTOFF = 10
"""An earlier cut-off would call nearly every positive negative, so it is a slip: 3.5 for 35."""

COMMON_CTS = (5, 50)
"""Numbers that nothing says are Cts are taken for Cts only within this. A wrong guess swaps positive and negative."""

CYCLE_COUNTS = (35, 50)
"""How many cycles a run has. A cell such as >40 means "no Ct" only for these."""

CAPPED_CTS = (40, 45, 50)
"""What tables write for "no Ct" where they have no word for it: the number of cycles."""

CT_CUTOFFS_IN_WORDS = f"between {EARLIEST_CUTOFF} and {LATEST_CT}"


def are_ct_cutoffs(cutoffs: Iterable[float]) -> bool:
    """Whether these can be meant as the cut-offs of Ct values."""
    return all(EARLIEST_CUTOFF <= cutoff <= LATEST_CT for cutoff in cutoffs)


def is_common_ct(number: float) -> bool:
    """Whether a number of unknown scale looks like a Ct."""
    return COMMON_CTS[0] <= number <= COMMON_CTS[1]
