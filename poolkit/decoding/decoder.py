"""The decoder: which assumptions apply, and the findings that follow from them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from poolkit.core.arrays import Array, pool_sizes, splits
from poolkit.core.design import Design, Guarantee, number_column
from poolkit.core.errors import PoolkitError, require_share
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.words import count, percent
from poolkit.decoding.calls import Finding, Thresholds, judge
from poolkit.decoding.evidence import Evidence, Tables, logit, tabulate
from poolkit.decoding.guaranteed import guaranteed_set
from poolkit.decoding.loads import infer_loads
from poolkit.decoding.posterior import Posterior, infer_counts
from poolkit.decoding.priors import suggested_prevalence
from poolkit.registry.assay import Assay, make_assay

_USUAL_PREVALENCE = 0.01


@dataclass(frozen=True)
class Decoded:
    """A Finding for each sample, and what it rests on."""

    found: Array
    posterior: Posterior
    prevalence: float | None
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Decoder:
    """The settings that stay the same for any readings of one design."""

    assay: Assay
    thresholds: Thresholds
    prevalence: float | None
    own_priors: Array
    pools: int
    guarantee: Guarantee | None
    """Set only where the calls may rest on it."""
    usual_prevalence: float

    @classmethod
    def for_design(
        cls,
        design: Design,
        model: ModelSpec | None = None,
        noise: NoiseSpec | None = None,
        prevalence: float | None = None,
        thresholds: Thresholds | None = None,
    ) -> Decoder:
        """Take from the design what is not given."""
        assay = make_assay(model or design.model, noise or design.noise)
        prevalence = design.prevalence if prevalence is None else prevalence
        if prevalence is not None:
            require_share(prevalence, "prevalence")
        own, usual = design.guarantee, _USUAL_PREVALENCE
        if own:
            usual = min(own.positives / len(design.samples), 0.25)
            # Stating that there is no noise leaves a disjunct design's guarantee as good as it was.
            other_noise = assay.noise and not (assay.noise_text == "none" and own.kind == "disjunct")
            if prevalence is not None or other_noise or (model and not _same_outcomes(assay, design, own.positives)):
                own = None
        priors = number_column(design, "prior")
        return cls(assay, thresholds or Thresholds(), prevalence, priors, len(design.pools), own, usual)

    def decode(self, evidence: Evidence) -> Decoded:
        """Decode by the likelihood; with default settings, by the design's guarantee where the readings fit it."""
        guarantee = None if evidence.later.any() else self.guarantee
        if guarantee is None:
            return self._by_likelihood(evidence)
        trust = replace(guarantee, errors=0) if self.assay.noise else guarantee
        positives = guaranteed_set(evidence, self.pools, self.assay.clean, trust)
        limit = f"at most {count(guarantee.positives, 'positive')}, " + (
            f"at most {count(guarantee.errors, 'wrong pool')}" if guarantee.errors else "no pool errors"
        )
        if positives is None:
            decoded = self._by_likelihood(evidence)
            if guarantee.kind == "disjunct" and not (decoded.found != Finding.NEGATIVE).sum() > guarantee.positives:
                return decoded
            note = f"The readings do not fit what the design was made for ({limit}), so its guarantee does not apply."
            return replace(decoded, warnings=(*decoded.warnings, note))
        found, load = positives.astype(int), None
        if guarantee.kind == "disjunct" or self.assay.quantitative:
            decoded = self._by_likelihood(evidence)
            if np.array_equal(decoded.found, found):
                return decoded
            # Rule 5 speaks of clean outcomes. Numbers may show more positives than the outcomes do.
            if self.assay.quantitative and ((decoded.posterior.probability > 0.5) & ~positives).any():
                return decoded
            load = decoded.posterior.load
        posterior = Posterior(positives.astype(float), np.zeros(len(found), bool), "the design's guarantee", load)
        assumption = f"Decoded as: {limit}. Give --prevalence or --noise to decode without that assumption."
        return Decoded(found, posterior, None, (assumption,))

    def _by_likelihood(self, evidence: Evidence) -> Decoded:
        trusted = self._trusted(evidence)
        tables = tabulate(evidence, self.assay.noisy, trusted)
        assumptions = ["Samples are positive independently of each other, and wells are misread independently."]
        if trusted.any():
            assumptions.append("A sample that reads positive when retested alone is taken at its word.")
        prevalence = self.prevalence
        if prevalence is None:
            floor = min(max(self.usual_prevalence if self.guarantee else 0, 1 / len(self.own_priors)), 0.25)
            prevalence = max(suggested_prevalence(evidence, tables, self.usual_prevalence)[0], floor)
            assumptions.append(f"No prevalence was given; {percent(prevalence)} was taken from the readings.")
        priors = np.where(np.isnan(self.own_priors), prevalence, self.own_priors)
        found, posterior = self._judged(evidence, tables, trusted, logit(priors))
        decoded = Decoded(found, posterior, prevalence, tuple(assumptions))
        if self.prevalence is None and np.isnan(self.own_priors).all():
            return decoded

        stated = float(priors.mean())
        suggested, rejected = suggested_prevalence(evidence, tables, stated)
        if not rejected:
            return decoded
        second = self._judged(evidence, tables, trusted, logit(priors) + logit(suggested) - logit(stated))[0]
        shaky = (found <= Finding.POSITIVE) & (second != found)
        note = f"The readings suggest a prevalence near {percent(suggested)}, not {percent(stated)}."
        note += f" {count(int(shaky.sum()), 'call')} that differ between the two became retests." * bool(shaky.any())
        return replace(decoded, found=np.where(shaky, Finding.PREVALENCE, found), warnings=(note,))

    def _judged(self, evidence: Evidence, tables: Tables, trusted: Array, log_odds: Array) -> tuple[Array, Posterior]:
        if self.assay.quantitative and len(evidence.outcome):
            posterior = infer_loads(evidence, self.assay.quantitative, self.assay.noisy, log_odds, trusted)
        else:
            posterior = infer_counts(evidence.matrix, tables, log_odds)
        return judge(evidence, tables, self.assay.clean.least > 1, posterior, log_odds, self.thresholds), posterior

    def _trusted(self, evidence: Evidence) -> Array:
        """Retest wells that hold one sample and show it, with no such well against them.

        Under the default noise, one positive test of a rare condition stays under 95 %, and retests would never end.
        """
        alone = evidence.later & (pool_sizes(evidence.matrix) == 1)
        if self.assay.noise or not self.assay.clean.detects_any or not alone.any():
            return np.zeros(len(alone), bool)
        shows = alone & (evidence.outcome != self.assay.clean.usual(1, 0, 0)[0])
        contested = splits(evidence.matrix[:, alone & ~shows]) > 0
        return np.asarray(shows & (contested.astype(np.int32) @ evidence.matrix == 0))


def _same_outcomes(assay: Assay, design: Design, positives: int) -> bool:
    """Whether another model reads every case of the guarantee as the design's own does."""
    try:
        own = make_assay(design.model, "none").clean
    except PoolkitError:
        return False
    return all(
        np.array_equal(assay.clean.usual(size, total, total), own.usual(size, total, total))
        for size in np.unique(pool_sizes(design.matrix)).tolist()
        for total in range(positives + 2)
    )
