"""A lab's qPCR as its past results show it: the model, and how large a pool may be."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from poolkit.core.arrays import Array
from poolkit.core.errors import require
from poolkit.core.intervals import Estimate
from poolkit.core.text.words import count, listing, percent
from poolkit.estimation.ct_prior import CtPrior, fit_ct_prior
from poolkit.estimation.detection import ct_spec
from poolkit.estimation.pair_fit import (
    ONE_COPY_DOUBT,
    USUAL_SD,
    assumed_one_copy,
    fit_pairs,
    fit_without_pairs,
    summary,
)
from poolkit.estimation.past import Pair, PastResults
from poolkit.estimation.pool_sensitivity import (
    SIZES,
    largest_size,
    sensitivity_after_dilution,
    sure_pairs,
    with_failures,
)
from poolkit.estimation.validation import ENOUGH_CTS, ENOUGH_POOLS, LEAST_AGREEMENT, Validation, validate

FEWEST_CTS = 5
FEWEST_PAIRS = 3
LARGEST_LIMIT = 32
_SIZES_ALWAYS_CHECKED = 8
"""The model is held to the lab's Cts up to this size, even where the limit is lower, since a flag may raise that."""
_PLANS_MAY_ERR = 0.02
_FAR_FROM_LIMIT = 2
"""Cycles."""
_USUAL_SHIFT = 2.5
_USUAL_SCATTER = 1.8
"""About the most that four labs' pairs showed, in cycles."""
_FOUND_BY_POOLS = (
    "These are the positives whose pools showed. Those that pools missed are unknown, and were the weak ones, so the "
    "model's Cts are too early: a sensitivity or a pool size that plan or design works out from it is too hopeful."
)


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found. Intervals are 95 %."""

    source: str
    model: str
    """The spec, for `model=` and the assay file."""
    cutoff: float | None
    """As it was given."""
    min_sensitivity: float
    max_pool_size: int | None
    """The largest pool that keeps `min_sensitivity` of the positives, as far as the data reach; 1 if none does.

    None for positives that a lab folder's pools found, which cannot show it. `kept` and `validations` are then empty.
    """
    cautious_pool_size: int | None
    """The same by the lower end of the interval."""
    limited_by: str
    """What sets `max_pool_size`: the "estimate", the "interval", the sizes in the "pairs", or the "ceiling" of 32.

    It is "selection" where there is none.
    """
    positives: int
    pairs: int
    """Those of positive samples."""
    undetected_pools: int
    mean: float
    spread: float
    sd: float
    one_copy: Estimate
    limit: str
    """How far `one_copy` is known: "fitted", "bounded" where no pool was undetected, or "assumed"."""
    shift: Estimate | None
    """The cycles that a pool reads later than its member's Ct plus log2(size)."""
    scatter: Estimate | None
    """The standard deviation of that difference, apart from the counting of copies."""
    kept: dict[int, Estimate] = field(repr=False)
    """By pool size: the share of the lab's positives that a pool with no other positive detects."""
    validations: tuple[Validation, ...] = field(repr=False)
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    _past: PastResults = field(repr=False)
    _sensitivity_by_model: tuple[float, ...] = field(repr=False)
    target: str = ""
    """Whose figures these are, if the table has several targets."""
    control_target: str = ""
    targets: dict[str, "Calibration"] = field(default_factory=dict, repr=False)
    """Each target's own calibration, if several were fitted."""


def _limit_assumptions(found: Calibration) -> list[str]:
    one_copy = f"{found.one_copy.value:.1f}"
    if found.limit == "assumed":
        return [
            f"With {'too few' if found.pairs else 'no'} pairs, one copy is taken to read at Ct {one_copy}, give or "
            f"take {ONE_COPY_DOUBT:g}. Every share kept rests on that.",
            f"A pool is taken to read log2(size) cycles later than its sample, with a scatter of {USUAL_SD:g} cycles.",
        ]
    notes = []
    if found.limit == "bounded":
        latest = max(pair.pool_ct or 0 for pair in found._past.pairs if pair.ct is not None)
        notes.append(
            f"No pair's pool was undetected, so the detection limit is only bounded: pools were read up to "
            f"Ct {latest:.1f}. One copy is taken to read at Ct {one_copy}."
        )
    return [
        *notes,
        f"Pairs do not show how pools of one plate differ. sd={found.sd:g} is the most that their scatter allows "
        f"(scatter / 1.41, and never under {USUAL_SD:g}), which errs towards retests.",
    ]


def _assumptions(found: Calibration, prior: CtPrior) -> list[str]:
    notes = _limit_assumptions(found)
    if found.cutoff is None:
        notes.append(f"The cut-off is Ct {found._past.cutoff:g}. Give --cutoff if yours differs.")
    if (prior.mean, prior.spread) != prior.best:
        notes.append(
            f"The normal curve that fits best (mean {prior.best[0]:g}, spread {prior.best[1]:g}) has fewer weak "
            f"positives than these Cts, so the model takes a weaker one (mean {prior.mean:g}, spread {prior.spread:g})."
        )
    return [*notes, "Future positives are like these, and each cycle doubles the product."]


def _thin_data(found: Calibration) -> list[str]:
    notes = []
    if found.positives < ENOUGH_CTS:
        notes.append(
            f"The positives are too few to show how common weak ones are: {found.positives}. "
            f"Give about {ENOUGH_CTS}, in the order they came."
        )
    if 0 < found.pairs < ENOUGH_POOLS:
        aim = "fit anything" if found.limit == "assumed" else "fit the scatter and the detection limit well"
        notes.append(f"The pairs are too few to {aim}: {found.pairs}. Test at least {ENOUGH_POOLS} positive pools.")
    if found._past.found_by_pools:
        return [*notes, _FOUND_BY_POOLS]
    if found.pairs and not found.undetected_pools:
        notes.append(
            "Every positive sample's pool was detected. If only the members of positive pools were tested alone, "
            "missed positives are not in the file: the agreement then validates nothing, and the shares kept may be "
            "too high."
        )
    latest = max(found._past.cts)
    if found.limit != "fitted" and latest < min(found.one_copy.value, found._past.cutoff) - _FAR_FROM_LIMIT:
        notes.append(
            f"The latest Ct is {latest:.1f}, well before the assumed limit. If weak positives were left out, or the "
            "assay's Cts end there, pools keep less than is said here."
        )
    return notes


def _doubts_about_pairs(found: Calibration, sure: list[Pair]) -> list[str]:
    notes = []
    if failed := [pair.place for pair in sure if pair.pool_ct is None]:
        notes.append(
            f"{len(failed)} of {count(len(sure), 'pool')} with a strong sample read nothing ({listing(failed, 4)}), "
            "which dilution does not explain. The shares kept count this loss; the model does not. Look for the cause."
        )
    if false := [pair.place for pair in found._past.pairs if pair.ct is None and pair.pool_ct is not None]:
        notes.append(
            f"{count(len(false), 'pool')} read positive with no positive sample ({listing(false, 4)}): "
            "contamination, or a positive that its own test missed."
        )
    if found.shift and max(found.shift.low, -found.shift.high) > _USUAL_SHIFT:
        notes.append(
            f"Pools read {found.shift.value:+.1f} cycles from what dilution explains, which is unusual. Check the "
            "pool sizes, and that ct and pool_ct are of the same assay and not swapped."
        )
    if found.scatter and found.scatter.low > _USUAL_SCATTER:
        notes.append(
            f"Pools scatter by {found.scatter.value:.1f} cycles, which is unusual. A pair's pool must hold no other "
            'positive; with a column "pool" that names each pool, those that do are left out.'
        )
    return notes


def _doubts_about_size(found: Calibration, largest: int) -> list[str]:
    if found.kept[2].value < found.min_sensitivity:
        return [
            f"No pool keeps {percent(found.min_sensitivity)} of these positives: pools of 2 keep "
            f"{percent(found.kept[2].value)}. Test each sample alone, or accept less with --min-sensitivity."
        ]
    notes = []
    for each in found.validations:
        share = each.positive.share
        if share and share.value < LEAST_AGREEMENT and each.pool_size <= largest:
            notes.append(
                f"Pools of {each.pool_size} found {each.positive.agreeing} of {count(each.positive.pools, 'positive')}"
                f", under the {percent(LEAST_AGREEMENT)} that a validation asks for."
            )
    return notes


def _doubts_about_model(excess: Array, largest: int) -> list[str]:
    """Warn if the model is too hopeful. `excess` is its sensitivity less that of the lab's own Cts, by pool size."""
    errors = [
        f"up to {100 * error:.0f} points {way}"
        for way, error in (("more", excess.max()), ("less", -excess.min()))
        if error > _PLANS_MAY_ERR
    ]
    if not errors:
        return []
    return [
        f"The model's normal curve cannot follow these Cts. Plans made with it promise {listing(errors, last='or')} "
        f"than pools of 2 to {largest} keep; go by the shares given here."
    ]


def _limit(sensitivity: Array, low: Array, least: float, pairs: list[Pair]) -> tuple[int, str]:
    """The pool limit, and what sets it.

    A size counts as tested with FEWEST_PAIRS pools that large or larger. The limit passes what the interval supports
    only up to a size that has as many pairs as a validation asks for.
    """
    sizes = sorted(pair.pool_size for pair in pairs)
    well_tested = max((size for size, pools in Counter(sizes).items() if pools >= ENOUGH_POOLS), default=1)
    limits = {"estimate": largest_size(sensitivity, least), "ceiling": LARGEST_LIMIT}
    if sizes:
        limits["pairs"] = min(sizes[-FEWEST_PAIRS:])
    supported = largest_size(low, least)
    if well_tested > supported:
        limits["pairs"] = well_tested
    else:
        limits["interval"] = supported
    reason = min(limits, key=limits.__getitem__)
    return limits[reason], reason


def calibrate_from(past: PastResults, min_sensitivity: float, cutoff: float | None) -> Calibration:
    """Fit the model to one target's past results. `cutoff` is the one that the user gave, if any."""
    require(
        len(past.cts) >= FEWEST_CTS,
        f"{past.name}: too few positives to fit anything: {len(past.cts)} with a Ct under {past.cutoff:g}. "
        f"It takes {FEWEST_CTS} at least, and about {ENOUGH_CTS} to be of use.",
    )
    rng = np.random.default_rng(0)
    pairs = [pair for pair in past.pairs if pair.ct is not None]
    undetected = sum(pair.pool_ct is None for pair in pairs)
    assumed = assumed_one_copy(past.cts)
    paired = len(pairs) >= FEWEST_PAIRS
    if paired:
        fit = fit_pairs(pairs, past.cutoff, assumed, rng)
        limit = "fitted" if undetected else "bounded"
    else:
        fit, limit = fit_without_pairs(assumed), "assumed"
    one_copy, shift, scatter = summary(fit.one_copy), summary(fit.shift), summary(fit.scatter)

    diluted, draws = sensitivity_after_dilution(past.cts, fit, past.cutoff, rng)
    sure = sure_pairs(pairs, fit, past.cutoff)
    sensitivity, draws = with_failures(diluted, draws, sure, rng)
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    low, high = np.minimum(low, sensitivity), np.maximum(high, sensitivity)
    largest, limited_by = _limit(sensitivity, low, min_sensitivity, pairs)

    # A pair's difference holds the scatter of two tests, and whatever changed between them.
    sd = max(USUAL_SD, round(scatter.value / math.sqrt(2), 2))
    well = {"sd": sd, "lod": past.cutoff, "one_copy": round(one_copy.value, 1)}
    checked = max(largest, _SIZES_ALWAYS_CHECKED)
    # The model has no shift, and it is pools that it reads. So it gets the samples' Cts on the pools' scale.
    prior = fit_ct_prior(np.array(past.cts) + shift.value, diluted, checked, well)

    figures = np.transpose([sensitivity, low, high]).tolist()
    found = Calibration(
        source=past.name,
        model=ct_spec(sd=sd, lod=past.cutoff, mean=prior.mean, spread=prior.spread, one_copy=well["one_copy"]),
        cutoff=cutoff,
        min_sensitivity=min_sensitivity,
        max_pool_size=largest,
        cautious_pool_size=min(largest, largest_size(low, min_sensitivity)),
        limited_by=limited_by,
        positives=len(past.cts),
        pairs=len(pairs),
        undetected_pools=undetected,
        mean=prior.mean,
        spread=prior.spread,
        sd=sd,
        one_copy=one_copy,
        limit=limit,
        shift=shift if paired else None,
        scatter=scatter if paired else None,
        kept={size: Estimate(*each) for size, each in zip(SIZES.tolist(), figures, strict=True)},
        validations=validate(past.pairs, past.cutoff, maybe_selected=not undetected),
        assumptions=(),
        warnings=(),
        _past=past,
        _sensitivity_by_model=tuple(prior.sensitivity.tolist()),
    )
    warnings = [*past.warnings, *_thin_data(found), *_doubts_about_pairs(found, sure)]
    if not past.found_by_pools:
        warnings += _doubts_about_size(found, largest)
        warnings += _doubts_about_model((prior.sensitivity - diluted)[checked >= SIZES], checked)
    return replace(found, assumptions=tuple(_assumptions(found, prior)), warnings=tuple(warnings))
