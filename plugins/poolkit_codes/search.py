"""A greedy search that knows nothing but the likelihood, so that it serves any model.

Words are tried in a fixed order, and one is kept if every set of positives still has a readout of its own. A readout
is known by a hash that is a sum over pools, so a whole batch of words is tested with one matrix product. Work is
counted, never timed: the same request gives the same design on any machine.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from threadpoolctl import threadpool_limits

from poolkit import theory
from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.common import classical, digits, read_only, usual_outcome

_MOST_SETS = 250_000
_MOST_POOLS = 128
_BUDGET = 2.5e7
"""Readouts looked up in one attempt."""
_SLOTS = 1 << 20
_BATCH = 512


@dataclass(frozen=True, kw_only=True)
class _Problem:
    """All that an attempt depends on besides its pools, so that equal problems can share its result."""

    samples: int
    positives: int
    outcomes: int
    usual: tuple[tuple[int, ...], ...]
    """The usual outcome by positives in all and in the pool, up to the largest set that is compared."""
    p: float
    max_pool_size: int
    max_splits: int | None
    seed: int


def _problem(request: Request, positives: int, largest_set: int) -> _Problem:
    p = theory.best_p(max(positives, 2), model=request.model)
    # The worst set of positives needs emptier pools than the average one does.
    p = min(p, 0.75) if abs(p - 0.5) < 0.05 or not classical(request) else 0.75 * min(p, 1 - p)
    span = range(largest_set + 1)
    return _Problem(
        samples=request.samples,
        positives=positives,
        outcomes=len(request.model.outcomes),
        usual=tuple(tuple(usual_outcome(request, min(k, total), total) for k in span) for total in span),
        p=p,
        max_pool_size=request.max_pool_size or request.samples,
        max_splits=request.max_splits,
        seed=request.seed,
    )


class _Greedy:
    """The words kept so far, and the readouts of their sets."""

    def __init__(self, problem: _Problem, pools: int) -> None:
        self.positives = problem.positives
        usual = np.array(problem.usual)
        self.deepest = len(usual) - 1
        span = range(self.deepest + 1)
        salt = np.random.default_rng(0).integers(0, 2**52 // pools, (problem.outcomes, pools))
        self.terms = salt[usual].astype(float)  # by total, count and pool
        self.least = next((total for total in span if usual[total, total] != usual[0, 0]), 1)
        self.counts = [np.zeros((0, pools), np.int8) for _ in span[:-1]]
        self.counts[0] = np.zeros((1, pools), np.int8)  # the empty set
        # For each set that a new word can join: its hash without the word, then what each pool would add.
        self.joinable = [np.zeros((0, pools + 1)) for _ in span[:-1]]
        self._open(0, self.counts[0])
        self.empty = int(self.terms[0, 0].sum())
        self.readouts = {self.empty}
        self.beyond: set[int] = set()
        self.slots = np.full(_SLOTS, -1, np.int64)  # most of `readouts`, in a form that numpy can probe
        self.words: list[Array] = []
        self.work = 0

    def _open(self, size: int, counts: Array) -> None:
        if size + 1 >= self.least:
            pools = np.arange(counts.shape[1])
            before, after = (self.terms[size + 1, counts + more, pools] for more in (0, 1))
            self.joinable[size] = np.vstack(
                [self.joinable[size], np.column_stack([before.sum(axis=1), after - before])]
            )

    def promising(self, words: Array) -> Array:
        """The words not yet seen to repeat a readout. Most fail early, so sets are taken in growing slices."""
        for sets in self.joinable:
            start = 0
            step = 32
            while start < len(sets) and len(words):
                part = sets[start : start + step]
                hashes = (words @ part[:, 1:].T + part[:, 0]).astype(np.int64)
                words = words[~(self.slots[hashes & (_SLOTS - 1)] == hashes).any(axis=1)]
                self.work += hashes.size + 2000
                start += step
                step *= 2
        return words

    def offer(self, word: Array) -> bool:
        """Keep a word if all readouts stay distinct."""
        hashes = [(sets[:, 1:] @ word + sets[:, 0]).astype(np.int64) for sets in self.joinable]
        covered = np.concatenate(hashes[: self.positives])
        self.work += 4 * sum(map(len, hashes)) + 4000
        new = set(covered.tolist())
        extra = [each for part in hashes[self.positives :] for each in part.tolist()]
        if len(new) < len(covered) or not (new.isdisjoint(self.readouts) and new.isdisjoint(self.beyond)):
            return False
        if not (self.readouts.isdisjoint(extra) and new.isdisjoint(extra)):
            return False
        self.readouts |= new
        self.beyond.update(extra)
        self.slots[covered & (_SLOTS - 1)] = covered
        for size in range(self.deepest - 1, 0, -1):
            joined = self.counts[size - 1] + word.astype(np.int8)
            self.counts[size] = np.vstack([self.counts[size], joined])
            self._open(size, joined)
        self.words.append(word)
        return True


def _candidates(problem: _Problem, pools: int) -> Iterator[Array]:
    """Batches of words: all in counting order where half-full pools are best, else random ones of a weight near p."""
    heaviest = min(problem.max_splits or pools, problem.max_pool_size * pools // problem.samples)
    if abs(problem.p - 0.5) < 0.05 and pools <= 20 and heaviest >= pools:
        for start in range(1, 2**pools, _BATCH):
            yield digits(np.arange(start, min(start + _BATCH, 2**pools)), 2, pools).astype(float)
        return
    weight = min(max(1, round(problem.p * pools)), heaviest)
    if not weight:
        return
    rng = np.random.default_rng(problem.seed)
    for _ in range(min(4 * math.comb(pools, weight), 60_000) // _BATCH + 1):
        draws = rng.random((_BATCH, pools))
        yield (draws <= np.sort(draws, axis=1)[:, [weight - 1]]).astype(float)


@lru_cache(maxsize=64)
def _attempt(problem: _Problem, pools: int) -> Array | None:
    greedy = _Greedy(problem, pools)
    room = np.full(pools, problem.max_pool_size)
    for batch in _candidates(problem, pools):
        words = greedy.promising(batch)
        while len(words) and greedy.work < _BUDGET:
            word, words = words[0], words[1:]
            if (word <= room).all() and greedy.offer(word):
                room = room - word
                if len(greedy.words) == problem.samples:
                    return read_only(np.array(greedy.words, bool))
        if greedy.work >= _BUDGET:
            break
    return None


def _fewest(problem: _Problem, to_beat: int) -> Array | None:
    """Bisection over a fixed range, which keeps the answer from falling as samples are added."""
    too_few = math.log(math.comb(problem.samples, problem.positives), problem.outcomes)
    low, high = 0, _MOST_POOLS
    best = None
    while high - low > 1:
        pools = (low + high) // 2
        if pools >= to_beat:
            high = pools
            continue
        words = _attempt(problem, pools) if pools >= too_few else None
        if words is None:
            low = pools
        else:
            high = pools
            best = words
    return best


def _is_outdone(request: Request) -> bool:
    """Whether the algebraic and the stored codes are known to be better."""
    positives = classical(request)
    if positives < 2 or len(request.model.outcomes) > 2:
        return positives == 1
    unlimited = not (request.max_pool_size or request.max_splits)
    return request.guarantee == "disjunct" or (positives == 2 and unlimited)


@dataclass
class Search(Construction):
    """A greedy search from the likelihood alone: this is how richer outcomes, and plugin models, save pools."""

    slow = True

    def codes(self, request: Request) -> Iterator[Code]:
        positives = request.positives
        if not positives or request.errors:
            return
        disjunct = request.guarantee == "disjunct"
        largest_set = positives + 1 if disjunct else positives
        smaller_sets = sum(math.comb(request.samples, size) for size in range(largest_set))
        if max(smaller_sets, math.comb(request.samples, largest_set)) > _MOST_SETS:
            return
        if not request.named and _is_outdone(request):
            return
        problem = _problem(request, positives, largest_set)
        with threadpool_limits(1):  # the products are small, and threads would only wait for each other
            best = _fewest(problem, request.pools_to_beat or _MOST_POOLS)
        if best is not None:
            yield Code(best, "greedy search")
