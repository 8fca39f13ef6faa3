"""The largest design that fits into memory or into a workbook, so that a larger one is refused before it is built.

A workbook must stay within the limits on files that poolkit opens. The figures here are what its sheets take, unpacked,
with short ids; the tests hold them against a real workbook and against those limits.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from poolkit.core.constructions import Request

WORKBOOK_BYTES = 256 << 20
MOST_TRANSFERS = 3_800_000
"""Transfers compress poorly: more than this would pass the limit on the file itself."""
_SAMPLE_BYTES = 450
_POOL_BYTES = 450
_TRANSFER_BYTES = 55
_SAMPLES_FOR_A_POOL = 10
"""Assumed while the pools are not yet known. Guarantees for lists this long need fewer."""
_MOST_IN_MEMORY = 12_000_000
"""The transfers of a design that is made in Python, where it may never go into a workbook."""
_is_for_a_workbook: ContextVar[bool] = ContextVar("is_for_a_workbook", default=False)


@contextmanager
def for_a_workbook() -> Iterator[None]:
    """Designs that are made in this block must fit into a workbook."""
    token = _is_for_a_workbook.set(True)
    try:
        yield
    finally:
        _is_for_a_workbook.reset(token)


def workbook_bytes(samples: int, pools: float, transfers: int) -> float:
    """About how large a design's workbook is, unpacked."""
    return samples * _SAMPLE_BYTES + pools * _POOL_BYTES + transfers * _TRANSFER_BYTES


def most_splits(samples: int) -> int:
    """The most pools that each of so many samples can be in."""
    if not _is_for_a_workbook.get():
        return _MOST_IN_MEMORY // samples
    left = WORKBOOK_BYTES - workbook_bytes(samples, samples / _SAMPLES_FOR_A_POOL, 0)
    return int(min(left / _TRANSFER_BYTES, MOST_TRANSFERS) // samples)


def most_samples(splits: int) -> int:
    """The most samples that can each be in so many pools, in whole thousands."""
    samples = _MOST_IN_MEMORY / splits
    if _is_for_a_workbook.get():
        samples = min(WORKBOOK_BYTES / workbook_bytes(1, 1 / _SAMPLES_FOR_A_POOL, splits), MOST_TRANSFERS / splits)
    return int(samples // 1000 * 1000)


def fewest_splits(request: Request) -> int:
    """The pools that a sample is in under a guarantee: one for each positive to cover, two for each error, and one."""
    return (request.positives or 0) + 2 * request.errors + 1


def within_size_limit(request: Request) -> Request | None:
    """The request, with `max_splits` lowered until the design fits. None if no pooled design is that small."""
    most = most_splits(request.samples)
    if most >= min(request.max_splits or request.samples, request.samples):
        return request
    return replace(request, max_splits=most) if most >= fewest_splits(request) else None
