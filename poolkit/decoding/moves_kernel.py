"""What the two samplers share: whom a sweep visits, where a positive hops to, and the exchange of replicas.

Each replica samples the prior times the likelihood to the power beta, so the cold one, at a beta of 1, samples the
posterior. A move that keeps that distribution can be mixed with any others that do, in any order fixed beforehand.

Dormant visiting. A sweep visits every active sample, and of the dormant ones every `period`-th, starting one further
each time. Who is dormant changes only between batches, so within a batch the schedule ignores the state. A dormant
sample can still turn positive, and its tally is divided by its own number of visits.

Hop. A positive is lifted out and offered to an active sample that shares a well with it: one of its wells is drawn,
then one of that well's active members. The ways there and back lead through the same wells, so their chances differ
only by the two samples' numbers of wells. `appeal` takes that into the prior, which makes this a Metropolis-Hastings
step. Hops keep the number of active positives, so each is as likely to be lifted afterwards as before.

Exchange. Replicas at neighbouring temperatures trade places by the Metropolis rule on their joint distribution. The
prior is the same at every temperature and cancels, which leaves the gap in beta times the gap in log likelihood.
"""

import math

import numpy as np

from poolkit.core.arrays import Array
from poolkit.decoding.compiling import helper
from poolkit.decoding.random_kernel import accepts, below
from poolkit.decoding.records import Focus, Graph, Workspace

HOPS = 6
"""How many hops a lifted positive is offered."""


@helper
def visits_in(focus: Focus, sweep: int) -> int:
    """How many samples a sweep visits."""
    first_dormant = focus.active + sweep % focus.period
    return focus.active + (len(focus.samples) - first_dormant + focus.period - 1) // focus.period


@helper
def visited(focus: Focus, sweep: int, visit: int) -> int:
    """The sample that a sweep comes to on one of its visits. The active ones come first."""
    if visit < focus.active:
        return int(focus.samples[visit])
    first_dormant = focus.active + sweep % focus.period
    return int(focus.samples[first_dormant + (visit - focus.active) * focus.period])


@helper
def chance_of(log_odds: float) -> float:
    """The probability that has these log odds."""
    return 1 / (1 + math.exp(min(-log_odds, 700.0)))


def workspace(graph: Graph, log_odds: Array, focus: Focus, replicas: int) -> Workspace:
    """For one batch of sweeps. It is made outside the kernel, since numba is slow to compile an allocation."""
    appeal = log_odds - np.log(np.maximum(np.diff(graph.starts), 1))
    return Workspace(appeal, fits=np.zeros(replicas), held=np.zeros(focus.active + 1, np.int64))


@helper
def neighbour(graph: Graph, focus: Focus, i: int, counter: int) -> int:
    """A random active member of a random well of sample i. It uses `counter` and the next one."""
    j = graph.wells[graph.starts[i] + below(counter, graph.starts[i + 1] - graph.starts[i])]
    first, end = focus.near_starts[j], focus.near_starts[j + 1]
    return int(focus.near[first + below(counter + 1, end - first)])


@helper
def exchange(counter: int, order: Array, fit: Array, betas: Array, sweep: int) -> None:
    """Let replicas at neighbouring temperatures trade places; even and odd pairs take turns."""
    for low in range(sweep % 2, len(betas) - 1, 2):
        cold, hot = order[low], order[low + 1]
        if accepts(counter + low, (betas[low] - betas[low + 1]) * (fit[hot] - fit[cold])):
            order[low], order[low + 1] = hot, cold
