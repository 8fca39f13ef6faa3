"""How large a design a workbook has room for, so that a larger one is refused before it is built.

A workbook must stay within the limits on files that poolkit opens. The figures here are what its sheets take, unpacked,
with short ids; the tests hold them against a real workbook and against those limits.
"""

from __future__ import annotations

from dataclasses import replace

from poolkit.core.constructions import Request

WORKBOOK_BYTES = 256 << 20
MOST_TRANSFERS = 3_800_000
"""Transfers compress poorly: more than this would pass the limit on the file itself."""
_SAMPLE_BYTES = 450
_POOL_BYTES = 650
_TRANSFER_BYTES = 55
_SAMPLES_FOR_A_POOL = 10
"""Assumed while the pools are not yet known. Guarantees for lists this long need fewer."""


def workbook_bytes(samples: int, pools: float, transfers: int) -> float:
    """About how large a design's workbook is, unpacked."""
    return samples * _SAMPLE_BYTES + pools * _POOL_BYTES + transfers * _TRANSFER_BYTES


def most_splits(samples: int) -> int:
    """The most pools that each of so many samples can be in."""
    left = WORKBOOK_BYTES - workbook_bytes(samples, samples / _SAMPLES_FOR_A_POOL, 0)
    return int(min(left / _TRANSFER_BYTES, MOST_TRANSFERS) // samples)


def most_samples(splits: int) -> int:
    """The most samples that can each be in so many pools, in whole thousands."""
    samples = min(WORKBOOK_BYTES / workbook_bytes(1, 1 / _SAMPLES_FOR_A_POOL, splits), MOST_TRANSFERS / splits)
    return int(samples // 1000 * 1000)


def fewest_splits(request: Request) -> int:
    """The pools that a sample is in under a guarantee: one for each positive to cover, two for each error, and one."""
    return (request.positives or 0) + 2 * request.errors + 1


def within_room(request: Request) -> Request | None:
    """The request, limited to designs that a workbook has room for. None if no pooled design is that small."""
    room = most_splits(request.samples)
    if room >= min(request.max_splits or request.samples, request.samples):
        return request
    return replace(request, max_splits=room) if room >= fewest_splits(request) else None
