"""Decoding a run in which some samples went into no pool."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from poolkit.core.arrays import Array, members_among, pool_sizes, splits
from poolkit.core.run import HELPER, ROLE, Round
from poolkit.decoding.calls import Finding
from poolkit.decoding.decoder import Decoded, Decoder
from poolkit.decoding.evidence import Evidence


def _only(evidence: Evidence, samples: Array) -> Evidence:
    """The evidence on some samples, from the wells that hold them."""
    own = evidence.columns(members_among(evidence.matrix, samples) > 0)
    return replace(
        own,
        matrix=own.matrix[np.flatnonzero(samples)],
        owner=np.where(own.owner < 0, -1, np.cumsum(samples)[own.owner] - 1),
        partial=own.later,
        unread_pools=own.unread_pools[samples],
        unread_own=own.unread_own[samples],
        own_tests=own.own_tests[samples],
    )


def _merged(whole: Array, part: Array, samples: Array) -> Array:
    merged = np.array(whole)
    merged[samples] = part
    return merged


def _pooled_apart(decoder: Decoder, evidence: Evidence, pooled: Array) -> Decoded:
    """Decode the first round's samples by themselves: its guarantee and its total of positives are of those alone."""
    whole = replace(decoder, guarantee=None).decode(evidence)
    mixed = (members_among(evidence.matrix, pooled) > 0) & (members_among(evidence.matrix, ~pooled) > 0)
    if mixed.any():
        return whole
    part = replace(decoder, own_priors=decoder.own_priors[pooled]).decode(_only(evidence, pooled))
    probability = _merged(whole.posterior.probability, part.posterior.probability, pooled)
    doubtful = _merged(whole.posterior.doubtful, part.posterior.doubtful, pooled)
    posterior = replace(whole.posterior, probability=probability, doubtful=doubtful, method=part.posterior.method)
    return replace(part, found=_merged(whole.found, part.found, pooled), posterior=posterior, signs=whole.signs)


def _left_out(rounds: Sequence[Round]) -> list[int]:
    """The samples that the last round was to test, and that went into none of its pools."""
    design = rounds[-1].design
    roles = design.columns.get(ROLE, ()) if len(rounds) > 1 else ()
    rows = [row for row in np.flatnonzero(splits(design.matrix) == 0) if not roles or roles[row] != HELPER]
    names = {design.samples[row] for row in rows}
    return [row for row, sample in enumerate(rounds[0].design.samples) if sample in names] if names else []


def decode_as_pipetted(decoder: Decoder, evidence: Evidence, rounds: Sequence[Round]) -> Decoded:
    """A sample that was left out is a retest, whatever the others' readings imply."""
    first = rounds[0].design.matrix
    pooled = splits(first) > 0
    decoder = replace(decoder, pools=int(np.count_nonzero(pool_sizes(first))))
    if (decoder.guarantee or decoder.assay.clean.uses_total) and not pooled.all():
        decoded = _pooled_apart(decoder, evidence, pooled)
    else:
        decoded = decoder.decode(evidence)
    found = decoded.found.copy()
    found[_left_out(rounds)] = Finding.DROPPED
    return replace(decoded, found=found)
