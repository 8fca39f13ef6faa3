"""The records and codes that the kernels share with their callers."""

from typing import NamedTuple

from poolkit.core.arrays import Array

SOLVED, TOO_HARD, UNEXPLAINED = 1, 0, -1
"""What became of a part in the exact search, from best to worst."""
ANY_TOTAL = -1
"""In place of the most positives that the search may take."""

# A sampler's tally has a column for each sample, and these rows.
COLD_CHANCE = 0
"""The sum, over visits to the cold replica, of the chance that the sample is positive given all the others."""
HOT_CHANCE = 1
"""The same in the hottest replica."""
VISITS = 2
"""How many visits those are sums over."""
LEVEL_SUM = 3
"""The sum of its load's level over the visits that left it positive. Only the sampler for loads keeps this."""
LEVEL_VISITS = 4
"""How many visits that is a sum over."""
TALLY_ROWS = 5


class Graph(NamedTuple):
    """Sample i is in `wells[starts[i] : starts[i + 1]]`. `member_starts` and `members` list a well's samples alike."""

    starts: Array
    wells: Array
    member_starts: Array
    members: Array


class Chain(NamedTuple):
    """One set of replicas, which a kernel advances in place."""

    states: Array
    """By replica and sample."""
    counts: Array
    """By replica and well: how many positives it holds."""
    order: Array
    """The replica at each temperature, from cold to hot."""
    counter: Array
    """One number: the last counter that a random number was drawn from."""


class Focus(NamedTuple):
    """Which samples a batch of sweeps visits every time (active), and which only now and then (dormant)."""

    samples: Array
    """All of them, the active ones first."""
    active: int
    """How many are active."""
    period: int
    """A dormant sample is visited once in this many sweeps."""
    near_starts: Array
    near: Array
    """The active members of well j are `near[near_starts[j] : near_starts[j + 1]]`."""


class Workspace(NamedTuple):
    """What either sampler works with during a batch of sweeps."""

    appeal: Array
    """Each sample's prior log odds as a hop weighs them: a sample in many wells is proposed more often."""
    fits: Array
    """By replica: its log likelihood."""
    held: Array
    """Room to list the active positives of a replica."""


class Turn(NamedTuple):
    """Which sweep a replica is in, and at what temperature."""

    sweep: int
    beta: float
    """The power that the likelihood is raised to. The prior is never heated."""
    cold: bool
    hottest: bool
