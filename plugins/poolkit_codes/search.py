"""A greedy search that knows nothing but the likelihood, so that it serves any model.

Words are tried in a fixed order, and one is kept if every set of positives still has a readout of its own. A readout
is known by a hash that is a sum over pools, so a whole batch of words is tested with one matrix product. Work is
counted, never timed: the same request gives the same design on any machine.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from poolkit import theory
from poolkit.plugin import Array, Code, Construction, Request
from poolkit_codes.common import classical, digits, usual_outcome

_MOST_SETS = 250_000
_MOST_POOLS = 128
_BUDGET = 2.5e7
"""Readouts looked up in one attempt."""
_SLOTS = 1 << 20
_BATCH = 512


class _Greedy:
    """The words kept so far, and the readouts of their sets."""

    def __init__(self, request: Request, pools: int) -> None:
        self.positives = request.positives or 0
        self.deepest = self.positives + (request.guarantee == "disjunct")
        span = range(self.deepest + 1)
        usual = np.array([[usual_outcome(request, min(k, total), total) for k in span] for total in span])
        salt = np.random.default_rng(0).integers(0, 2**52 // pools, (len(request.model.outcomes), pools))
        self.terms = salt[usual].astype(float)  # by total, count and pool
        self.least = next((total for total in span if usual[total, total] != usual[0, 0]), 1)
        self.counts = [np.zeros((int(size == 0), pools), np.int8) for size in span[:-1]]
        # For each set that a new word can join: its hash without the word, then what each pool would add.
        self.joinable = [np.zeros((0, pools + 1)) for _ in span[:-1]]
        self._open(0, self.counts[0])
        self.empty = int(self.terms[0, 0].sum())
        self.readouts, self.beyond = {self.empty}, set[int]()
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
            start, step = 0, 32
            while start < len(sets) and len(words):
                part = sets[start : start + step]
                hashes = (words @ part[:, 1:].T + part[:, 0]).astype(np.int64)
                words = words[~(self.slots[hashes & (_SLOTS - 1)] == hashes).any(axis=1)]
                start, step, self.work = start + step, 2 * step, self.work + hashes.size + 2000
        return words

    def offer(self, word: Array) -> bool:
        """Keep a word if all readouts stay distinct."""
        hashes = [(sets[:, 1:] @ word + sets[:, 0]).astype(np.int64) for sets in self.joinable]
        covered = np.concatenate(hashes[: self.positives])
        self.work += 4 * sum(map(len, hashes)) + 4000
        new, extra = set(covered.tolist()), [each for part in hashes[self.positives :] for each in part.tolist()]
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


def _candidates(request: Request, pools: int, p: float) -> Iterator[Array]:
    """Batches of words: all in counting order where half-full pools are best, else random ones of a weight near p."""
    heaviest = min(request.max_splits or pools, (request.max_pool_size or request.samples) * pools // request.samples)
    if abs(p - 0.5) < 0.05 and pools <= 20 and heaviest >= pools:
        for start in range(1, 2**pools, _BATCH):
            yield digits(np.arange(start, min(start + _BATCH, 2**pools)), 2, pools).astype(float)
        return
    rng, weight = np.random.default_rng(request.seed), min(max(1, round(p * pools)), heaviest)
    for _ in range(min(4 * math.comb(pools, weight), 60_000) // _BATCH + 1 if weight else 0):
        draws = rng.random((_BATCH, pools))
        yield (draws <= np.sort(draws, axis=1)[:, [weight - 1]]).astype(float)


def _attempt(request: Request, pools: int, p: float) -> Array | None:
    greedy, room = _Greedy(request, pools), np.full(pools, request.max_pool_size or request.samples)
    for batch in _candidates(request, pools, p):
        words = greedy.promising(batch)
        while len(words) and greedy.work < _BUDGET:
            word, words = words[0], words[1:]
            if (word <= room).all() and greedy.offer(word):
                room = room - word
                if len(greedy.words) == request.samples:
                    return np.array(greedy.words)
        if greedy.work >= _BUDGET:
            break
    return None


def _fewest(request: Request, p: float) -> Array | None:
    """Bisection over a fixed range, which keeps the answer from falling as samples are added."""
    too_few = math.log(math.comb(request.samples, request.positives or 0), len(request.model.outcomes))
    low, high, best = 0, _MOST_POOLS, None
    while high - low > 1:
        pools = (low + high) // 2
        if pools >= (request.pools_to_beat or _MOST_POOLS):
            high = pools
        elif pools >= too_few and (words := _attempt(request, pools, p)) is not None:
            high, best = pools, words
        else:
            low = pools
    return best


@dataclass
class Search(Construction):
    """A greedy search from the likelihood alone: this is how richer outcomes, and plugin models, save pools."""

    slow = True

    def codes(self, request: Request) -> Iterator[Code]:
        positives, outcomes = request.positives, len(request.model.outcomes)
        disjunct = request.guarantee == "disjunct"
        if not positives or request.errors or math.comb(request.samples, positives + disjunct) > _MOST_SETS:
            return
        if not request.named and classical(request) and (positives == 1 or (disjunct and outcomes == 2)):
            return  # the algebraic codes are better
        p = theory.best_p(max(positives, 2), model=request.model)
        # The worst set of positives needs emptier pools than the average one does.
        p = min(p, 0.75) if abs(p - 0.5) < 0.05 or not classical(request) else 0.75 * min(p, 1 - p)
        with threadpool_limits(1):  # the products are small, and threads would only wait for each other
            best = _fewest(request, p)
        if best is not None:
            yield Code(best, "greedy search")
