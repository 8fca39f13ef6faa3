"""Which design a plan recommends, and what it says of it."""

from collections.abc import Sequence

from poolkit.core.constructions import Request
from poolkit.core.text.words import count, listing, percent
from poolkit.planning.plans.schemes import Scheme, leaves_dilution_out
from poolkit.planning.search.by_prevalence import FAR_MORE
from poolkit.registry.assay import Assay

_WORTH_POOLING = 0.9
"""Pooling has to save a tenth of the tests to be worth its pipetting."""


def recommend(schemes: Sequence[Scheme], request: Request, most_rounds: int) -> Scheme:
    """The first scheme that is done in time, pays, and finds enough; failing that, testing alone."""
    in_time = [scheme for scheme in schemes if scheme.planned_rounds <= most_rounds] or schemes
    floor = request.min_sensitivity or max(scheme.performance.sensitivity for scheme in in_time) - FAR_MORE
    good = [scheme for scheme in in_time if scheme.performance.sensitivity >= floor]
    paying = [scheme for scheme in good if scheme.performance.tests <= _WORTH_POOLING * request.samples]
    alone = [scheme for scheme in schemes if scheme.is_alone]
    return (paying or alone or good)[0]


def _share(sensitivity: float) -> str:
    return f"{100 * sensitivity:.1f} %"


def _tests(scheme: Scheme) -> str:
    return count(round(scheme.performance.tests), "test")


def _against(best: Scheme, other: Scheme) -> str:
    points = round(100 * best.performance.sensitivity, 1) - round(100 * other.performance.sensitivity, 1)
    name = "testing alone" if other.is_alone else f"{other.name} ({_tests(other)})"
    if abs(points) < 0.05:
        return f"as many as {name}"
    return f"{abs(points):.1f} points {'more' if points > 0 else 'fewer'} than {name}"


def _on_dilution(best: Scheme, others: Sequence[Scheme]) -> str:
    text = "Nothing was said of dilution, so these sensitivities leave it out."
    if best.typical_sensitivity is None:
        return text
    shares = [f"{_share(best.typical_sensitivity)} with this design"]
    for other in others:
        shares.append(f"{_share(other.typical_sensitivity or 0)} {'alone' if other.is_alone else 'with Dorfman pools'}")
    return f'{text} A typical qPCR would find {listing(shares)}. "poolkit calibrate" describes your own assay.'


def _on_testing_alone(alone: Scheme, schemes: Sequence[Scheme], request: Request, rate: float) -> str:
    where = f"at a prevalence of {percent(rate)}"
    if request.min_sensitivity:
        where += f" if {percent(request.min_sensitivity)} of the positives must be found"
    elif request.samples > 1 and all(scheme.is_alone for scheme in schemes):
        where = "here, as no pool within the limits both saves tests and keeps enough positives"
    text = f"Pooling does not pay {where}: test each sample alone."
    if alone.performance.tests > request.samples / _WORTH_POOLING:
        text += f" Under this noise one test often leaves a sample open, so with repeats that is {_tests(alone)}."
    return text


def advise(best: Scheme, schemes: Sequence[Scheme], request: Request, assay: Assay, rate: float) -> str:
    """What the recommended scheme costs, and what it loses against Dorfman pools and against testing alone."""
    if best.is_alone:
        return _on_testing_alone(best, schemes, request, rate)
    others = [each for each in schemes if each.is_dorfman and each is not best]
    others = [each for each in others if each.is_multichannel == best.is_multichannel][:1]
    others += [each for each in schemes if each.is_alone]
    found = f"It finds {_share(best.performance.sensitivity)} of the positives"
    if others:
        found += f": {', and '.join(_against(best, other) for other in others)}"
    sentences = [f"Recommended: {best.name}, about {_tests(best)} instead of {request.samples:,}.", f"{found}."]
    leanest = min(schemes, key=lambda scheme: scheme.performance.tests)
    if leanest.planned_rounds > best.planned_rounds and not request.positives:
        sentences.append(f"The design with {leanest.planned_rounds} rounds needs fewer tests, but takes longer.")
    by_strokes = next((scheme for scheme in schemes if scheme.is_multichannel), None)
    if by_strokes and not best.is_multichannel:
        sentences.append(
            f"The multichannel design takes {count(by_strokes.strokes, 'stroke')} instead of {best.strokes:,}, and "
            f"about {_tests(by_strokes)}."
        )
    if leaves_dilution_out(assay):
        sentences.append(_on_dilution(best, others))
    return " ".join(sentences)
