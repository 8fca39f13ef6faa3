"""Which calls are final.

A later round tests open samples only. Their results reach another sample through the wells that the two share, and go
on from there. So a call is final when no chain of such wells leads from it to an open sample.
"""

import numpy as np

from poolkit.core.arrays import Array, members_among, pools_among
from poolkit.decoding.calls import Finding
from poolkit.decoding.decoder import Decoded, Decoder
from poolkit.decoding.evidence import Evidence
from poolkit.decoding.exact import separate_parts
from poolkit.decoding.posterior import SAMPLED

_MARGIN = 3
"""A sampled probability differs a little each time, so it has to clear its threshold by this factor."""
_CROWDED_MARGIN = 10
"""For the second opinion, whose runs are mostly crowded. There, small probabilities differed sixfold between rounds."""


def _borderline(decoder: Decoder, decoded: Decoded) -> Array:
    """The calls that rest on a sampled probability near its threshold, and not on a test of their own."""
    borderline, thresholds = np.zeros(len(decoded.found), bool), decoder.thresholds
    for posterior, margin in ((decoded.posterior, _MARGIN), (decoded.second_opinion, _CROWDED_MARGIN)):
        if posterior and SAMPLED in posterior.method:
            barely_negative = (posterior.probability * margin > thresholds.negative) & ~decoded.signs.own.negative
            barely_positive = (1 - posterior.probability) * margin > 1 - thresholds.positive
            borderline |= np.where(decoded.found == Finding.POSITIVE, barely_positive, barely_negative)
    return borderline


def final_calls(
    decoder: Decoder, evidence: Evidence, decoded: Decoded, open_: Array, too_strong: Array | bool = False
) -> Array:
    """Whether each sample's call is final.

    `open_` are the samples that will be tested again, for whichever target. `too_strong` are the wells whose number
    their positives do not explain.
    """
    found, signs, matrix = decoded.found, decoded.signs, evidence.matrix
    if not open_.any():
        return ~open_
    positive = (found == Finding.POSITIVE) & (pools_among(matrix, decoder.trusted_wells(evidence, signs)) > 0)
    beyond_doubt = positive | (found == Finding.CLOSED)

    if decoder.assay.noisy.uses_total:  # a well speaks of the samples outside it too, so any open one reaches them all
        return np.asarray(~open_ & beyond_doubt)

    # Without a stated noise, a quiet well says the same of each member, whatever the others are.
    joint = ~signs.quiet | bool(decoder.assay.noise)
    in_joint_well = pools_among(matrix, joint) > 0
    settled = (signs.needs > 0) & (members_among(matrix, positive) >= signs.needs) & np.logical_not(too_strong)
    part = separate_parts(matrix[:, joint & ~settled])[0]
    unsure = open_ | (_borderline(decoder, decoded) & in_joint_well & ~beyond_doubt)
    return np.asarray(~open_ & (beyond_doubt | ~np.isin(part, part[unsure])))
