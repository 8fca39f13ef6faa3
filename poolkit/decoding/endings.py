"""The ways in which a sample ends without an answer."""

from dataclasses import replace

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.protocol import LabProtocol
from poolkit.decoding.calls import Finding, is_open
from poolkit.decoding.decoder import Decoded
from poolkit.decoding.evidence import Evidence


def ended(decoded: Decoded, evidence: Evidence, protocol: LabProtocol, closed: Array | bool = False) -> Decoded:
    """With the samples that will get no further test as inconclusive.

    A `closed` sample is never negative, as its tube may have been empty, and positive only by a test of its own.
    """
    found = decoded.found
    if protocol.max_repeats:
        found = np.where(is_open(found) & (evidence.own_tests >= protocol.max_repeats), Finding.UNSETTLED, found)
    confirmed = (found == Finding.POSITIVE) & decoded.signs.own.confirms
    return replace(decoded, found=np.where(closed & ~confirmed, Finding.CLOSED, found))
