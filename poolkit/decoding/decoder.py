"""The decoder: which assumptions apply, and the findings that follow from them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from poolkit.core.arrays import Array, pool_sizes, pools_among
from poolkit.core.design import Design, Guarantee, number_column
from poolkit.core.errors import PoolkitError
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.plugin_names import NO_NOISE
from poolkit.core.protocol import LabProtocol
from poolkit.core.text.words import count, percent
from poolkit.decoding.calls import Finding, Judge, Thresholds, held_by_protocol, is_open
from poolkit.decoding.evidence import Evidence, logit, tabulate
from poolkit.decoding.guaranteed import guaranteed_set, probability_within
from poolkit.decoding.loads import infer_loads
from poolkit.decoding.posterior import Posterior, infer_counts
from poolkit.decoding.priors import suggested_prevalence
from poolkit.decoding.signs import Signs, read_signs, stray_wells
from poolkit.decoding.weak import plain_prior, prior_after_quiet_wells
from poolkit.registry.assay import Assay, assay_without_noise, make_assay
from poolkit.theory.verification import still_stands

_USUAL_PREVALENCE = 0.01
_BY_GUARANTEE = "the design's guarantee"
_STRAY = "A pool whose members were all negative alone, after two rounds of such tests, is taken as a stray signal."


@dataclass(frozen=True)
class Decoded:
    """A Finding for each sample, and what it rests on."""

    found: Array
    posterior: Posterior
    signs: Signs
    prevalence: float | None
    noise: str
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    second_opinion: Posterior | None = None
    """At the prevalence that the readings suggest, where they reject the stated one. The calls rest on both."""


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
    withdrawn: bool
    """The design states a guarantee that does not hold."""
    usual_prevalence: float
    protocol: LabProtocol
    hurried: bool = False
    """For forecasts, which average over runs: loads are sampled less, so probabilities are rougher."""

    @classmethod
    def for_design(
        cls,
        design: Design,
        model: ModelSpec | None = None,
        noise: NoiseSpec | None = None,
        prevalence: float | None = None,
        thresholds: Thresholds | None = None,
        protocol: LabProtocol | None = None,
    ) -> Decoder:
        """Take from the design what is not given."""
        assay = make_assay(model or design.model, noise or design.noise)
        prevalence = design.prevalence if prevalence is None else prevalence
        stated = design.guarantee
        withdrawn = stated is not None and not still_stands(design)
        applies = stated and not withdrawn and prevalence is None and _guarantee_covers(assay, design, stated)
        return cls(
            assay=assay,
            thresholds=thresholds or Thresholds(),
            prevalence=prevalence,
            own_priors=number_column(design, "prior"),
            pools=len(design.pools),
            guarantee=stated if applies else None,
            withdrawn=withdrawn,
            usual_prevalence=min(stated.positives / len(design.samples), 0.25) if stated else _USUAL_PREVALENCE,
            protocol=protocol or design.protocol,
        )

    def decode(self, evidence: Evidence) -> Decoded:
        """What the readings say, and what the lab's protocol still wants to see."""
        signs = read_signs(evidence, self.assay)
        stray = stray_wells(evidence, signs)
        if stray.any() and not self.assay.noise:
            rest = evidence.columns(~stray)
            decoded = self._by_readings(rest, read_signs(rest, self.assay))
            decoded = replace(decoded, signs=signs, assumptions=(*decoded.assumptions, _STRAY))
        else:
            decoded = self._by_readings(evidence, signs)
        return replace(decoded, found=held_by_protocol(decoded.found, evidence, signs, self.protocol))

    def _by_readings(self, evidence: Evidence, signs: Signs) -> Decoded:
        """Decode by the likelihood. With default settings, the guarantee settles what that leaves open."""
        guarantee = self.guarantee
        if guarantee is None:
            return self._by_likelihood(evidence, signs)
        promised = self._by_guarantee(evidence, signs, guarantee)
        if promised and guarantee.kind == "separable" and not self.assay.quantitative:
            return promised  # it has no slack, so the likelihood could settle nothing
        weighed = self._by_likelihood(evidence, signs)
        if promised is None:
            return weighed if evidence.later.any() else _with_misfit_noted(weighed, guarantee)
        if self._likelihood_stands(weighed, promised):
            return weighed
        return replace(promised, posterior=replace(promised.posterior, load=weighed.posterior.load))

    def _likelihood_stands(self, weighed: Decoded, promised: Decoded) -> bool:
        """Whether the guarantee adds nothing, or numbers show more positives than the outcomes that it speaks of."""
        if is_open(promised.found).any() or np.array_equal(weighed.found, promised.found):
            return True
        further = (weighed.posterior.probability > 0.5) & (promised.found != Finding.POSITIVE)
        return bool(self.assay.quantitative and further.any())

    def _by_guarantee(self, evidence: Evidence, signs: Signs, guarantee: Guarantee) -> Decoded | None:
        """Decode by the guarantee, without the default noise. None if the readings do not fit it."""
        tolerated = replace(guarantee, errors=0) if self.assay.noise else guarantee
        positives = guaranteed_set(evidence, signs, self.pools, self.assay.clean, tolerated)
        if positives is None:
            return None
        advice = "Give --prevalence or --noise to decode without that assumption."
        doubtful = np.zeros(len(positives), bool)
        if not self.assay.clean.has_errors:
            posterior = Posterior(positives.astype(float), doubtful, _BY_GUARANTEE)
            assumption = f"Decoded as: {_limits(guarantee)}. {advice}"
            return Decoded(positives.astype(int), posterior, signs, None, NO_NOISE, (assumption,))

        tables = tabulate(evidence, self.assay.noisy if tolerated.errors else self.assay.clean)
        log_odds = logit(self._priors(self.usual_prevalence))
        probability = probability_within(evidence, tables, guarantee, log_odds)
        if probability is None:
            return None
        posterior = Posterior(probability, doubtful, _BY_GUARANTEE)
        judge = Judge(evidence, signs, tables, self.thresholds, tolerated.errors > 0, self.protocol)
        found = judge.findings(posterior, log_odds)
        assumption = f"Decoded as: {_limits(guarantee)} beyond the model's own error rates. {advice}"
        noise = self.assay.noise_text if tolerated.errors else NO_NOISE
        return Decoded(found, posterior, signs, None, noise, (assumption,))

    def _by_likelihood(self, evidence: Evidence, signs: Signs) -> Decoded:
        trusted = self.trusted_wells(evidence, signs)
        tables = tabulate(evidence, self.assay.noisy, trusted)
        judge = Judge(evidence, signs, tables, self.thresholds, bool(self.assay.noise), self.protocol)
        prevalence = self.prevalence or self._estimated_prevalence(judge)
        priors = self._priors(prevalence)
        stated = float(priors.mean())
        suggested = self._contrary_prevalence(judge, priors)

        # Weak positives are our own assumption, so a figure that the readings reject does not multiply them.
        weak_weight = min((suggested or stated) / stated, 1)
        posterior = self._posterior(judge, trusted, logit(priors), weak_weight)
        found = judge.findings(posterior, logit(priors))
        assumptions = self._assumptions(evidence, trusted, prevalence)
        decoded = Decoded(found, posterior, signs, prevalence, self.assay.noise_text, assumptions)
        if suggested is None:
            return decoded
        log_odds = logit(priors) + logit(suggested) - logit(stated)
        second = self._posterior(judge, trusted, log_odds, 1)
        decoded = replace(decoded, second_opinion=second)
        return _where_both_agree(decoded, judge.findings(second, log_odds), stated, suggested)

    def _posterior(self, judge: Judge, trusted: Array, log_odds: Array, weak_weight: float) -> Posterior:
        """Infer the probabilities. Unless a noise was stated, some positives are taken to be weak."""
        evidence, signs, assay = judge.evidence, judge.signs, self.assay
        if assay.noise:
            prior = plain_prior(assay, log_odds)
            left = np.ones(len(trusted), bool)
        else:
            prior = prior_after_quiet_wells(evidence, signs, assay, log_odds, weak_weight)
            left = ~signs.quiet
        if assay.quantitative and left.any():
            return infer_loads(evidence.columns(left), assay, assay.quantitative, prior, trusted[left], self.hurried)
        tables = replace(judge.tables, kind=judge.tables.kind[left])
        return infer_counts(evidence.matrix[:, left], tables, prior.log_odds)

    def _contrary_prevalence(self, judge: Judge, priors: Array) -> float | None:
        """The prevalence that the readings suggest, if they reject one that the user stated."""
        if self.prevalence is None and np.isnan(self.own_priors).all():
            return None
        suggested, rejected = suggested_prevalence(judge.evidence, judge.tables, float(priors.mean()), priors)
        return suggested if rejected else None

    def _priors(self, prevalence: float) -> Array:
        return np.where(np.isnan(self.own_priors), prevalence, self.own_priors)

    def _estimated_prevalence(self, judge: Judge) -> float:
        floor = 1 / len(self.own_priors)
        if self.guarantee:
            floor = max(self.usual_prevalence, floor)
        suggested, _ = suggested_prevalence(judge.evidence, judge.tables, self.usual_prevalence)
        return max(suggested, min(floor, 0.25))

    def trusted_wells(self, evidence: Evidence, signs: Signs) -> Array:
        """Retest wells that hold one sample and clearly show it, with no such well against them.

        Under the default noise, one positive test of a rare condition stays under 95 %, and retests would never end.
        A lab's plain protocol takes such a well of the first round at its word too.
        """
        alone = (evidence.later | bool(self.protocol.pool_size)) & (pool_sizes(evidence.matrix) == 1) & signs.sighted
        if self.assay.noise:
            return np.zeros(len(alone), bool)
        shows = alone & (signs.needs > 0) & ~evidence.faint
        contested = pools_among(evidence.matrix, alone & (signs.needs == 0)) > 0
        return np.asarray(shows & ~contested[evidence.owner])

    def _assumptions(self, evidence: Evidence, trusted: Array, prevalence: float) -> tuple[str, ...]:
        assumptions = ["Samples are positive independently of each other, and wells are misread independently."]
        if not self.assay.noise:
            assumptions.append("No noise was given, so some positives are taken as weak: several pools may miss them.")
        if trusted.any():
            assumptions.append("A sample that reads positive when retested alone is taken at its word.")
        if self.assay.quantitative and evidence.later.any():
            assumptions.append("A sample's load may differ severalfold between rounds.")
        if self.prevalence is None:
            assumptions.append(f"No prevalence was given; {percent(prevalence)} was taken from the readings.")
        return tuple(assumptions)


def _where_both_agree(decoded: Decoded, second_opinion: Array, stated: float, suggested: float) -> Decoded:
    """Turn into retests the calls that differ between the stated prevalence and the one the readings suggest."""
    shaky = ~is_open(decoded.found) & (second_opinion != decoded.found)
    note = f"The readings suggest a prevalence near {percent(suggested)}, not {percent(stated)}."
    if shaky.any():
        note += f" {count(int(shaky.sum()), 'call')} that differ between the two became retests."
    return replace(decoded, found=np.where(shaky, Finding.PREVALENCE, decoded.found), warnings=(note,))


def _limits(guarantee: Guarantee) -> str:
    errors = f"at most {count(guarantee.errors, 'wrong pool')}" if guarantee.errors else "no pool errors"
    return f"at most {count(guarantee.positives, 'positive')}, {errors}"


def _with_misfit_noted(decoded: Decoded, guarantee: Guarantee) -> Decoded:
    """Say that the guarantee was set aside, unless the calls are within it all the same."""
    if guarantee.kind == "disjunct" and (decoded.found != Finding.NEGATIVE).sum() <= guarantee.positives:
        return decoded
    note = (
        f"The readings do not fit what the design was made for ({_limits(guarantee)}), so its guarantee does not apply."
    )
    return replace(decoded, warnings=(*decoded.warnings, note))


def _guarantee_covers(assay: Assay, design: Design, guarantee: Guarantee) -> bool:
    """Whether the noise is left open, and the model reads every case of the guarantee as the design's own does."""
    # Stating that there is no noise leaves a disjunct design's guarantee as good as it was.
    if assay.noise and not (assay.noise_text == NO_NOISE and guarantee.kind == "disjunct"):
        return False
    if assay.model == design.model:
        return True
    try:
        own = assay_without_noise(design.model).clean
    except PoolkitError:
        return False
    return all(
        np.array_equal(assay.clean.usual(size, total, total), own.usual(size, total, total))
        for size in np.unique(pool_sizes(design.matrix)).tolist()
        for total in range(guarantee.positives + 2)
    )
