"""`estimate_prevalence`: the rate behind a decoded run."""

from collections import Counter
from dataclasses import replace

from poolkit.calling.gathering import gather
from poolkit.core.arrays import pool_sizes, splits
from poolkit.core.errors import require
from poolkit.core.result import Result
from poolkit.core.text.words import count
from poolkit.estimation.prevalence import Prevalence, from_counts, from_evidence
from poolkit.registry.assay import make_assay
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import settings_for


@documents_options
def estimate_prevalence(result: Result, *, interval: str = "skew-score", confidence: float = 0.95) -> Prevalence:
    """Estimate the prevalence from all rounds' pool results, under the model and noise that they were decoded with.

    Parameters:
        result: What `decode` returned, for one target.
        {options}

    Returns:
        The `estimate`, its bias-corrected form `firth`, and an interval from `low` to `high`.

    Example:
        >>> import poolkit
        >>> design = poolkit.make_design(8, prevalence=0.05, construction="dorfman:size=2")
        >>> results = {"P01": "positive", "P02": "positive", "P03": "positive", "P04": "negative"}
        >>> round(poolkit.estimate_prevalence(poolkit.decode(design, results, noise="none")).estimate, 3)
        0.5
    """
    settings, last = settings_for(locals()), result.handover
    require(len(last.round.panel) == 1, "Estimate one target at a time: --target.", "rule")
    assay = make_assay(last.model, last.noise)
    evidence, _ = gather((*result.run.earlier, last.round), last.round.panel[0], assay)
    faint = int(evidence.faint.sum())
    evidence = evidence.columns(~evidence.faint)
    require(len(evidence.outcome), "There is no usable result to estimate from.", "results")
    if splits(evidence.matrix).max() > 1 or len(assay.outcomes) > 2:
        found = from_evidence(evidence, assay.noisy, settings["confidence"])
    else:
        sizes = pool_sizes(evidence.matrix)
        positive = Counter(sizes[evidence.outcome > 0].tolist())
        groups = [(size, pools, positive[size]) for size, pools in Counter(sizes.tolist()).items()]
        found = from_counts(groups, assay.noisy, settings["interval"], settings["confidence"])
    notes = ("Readings were used as yes or no, without their numbers.",) if assay.quantitative else ()
    left_out = (f"Left out, as neither positive nor negative: {count(faint, 'faint well')}.",) if faint else ()
    return replace(found, warnings=(*found.warnings, *notes, *left_out))
