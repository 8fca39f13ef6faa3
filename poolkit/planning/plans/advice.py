"""What a plan says of the design that it recommends."""

from collections.abc import Iterator, Sequence

from poolkit.core.constructions import Request
from poolkit.core.text.words import count, percent
from poolkit.planning.plans.schemes import Scheme, leaves_dilution_out
from poolkit.registry.assay import Assay

_WORTH_THE_WORK = 0.9
"""A saving of less than a tenth of the tests is hardly worth any pipetting."""


def _found(scheme: Scheme) -> float:
    """The percentage of the positives that it finds: with dilution, where that is known or can be guessed."""
    typical = scheme.typical_sensitivity
    return round(100 * (scheme.performance.sensitivity if typical is None else typical), 1)


def _tests(scheme: Scheme) -> str:
    return count(round(scheme.performance.tests), "test")


def _against(best: Scheme, other: Scheme) -> str:
    """Pools gain on a test alone only by reading a sample more often, which a lab can do without them."""
    points = _found(best) - _found(other)
    name = "testing alone" if other.is_alone else f"{other.name} ({_tests(other)})"
    if other.is_alone and points > 0:
        return "no fewer than testing alone"
    if abs(points) < 0.05:
        return f"as many as {name}"
    return f"{abs(points):.1f} points {'more' if points > 0 else 'fewer'} than {name}"


def _on_testing_alone(alone: Scheme, schemes: Sequence[Scheme], request: Request, rate: float) -> Iterator[str]:
    where = f"at a prevalence of {percent(rate)}"
    if request.positives:
        where = f"for {count(request.positives, 'positive')} in one round"
    elif request.min_sensitivity:
        where += f" if {percent(request.min_sensitivity)} of the positives must be found"
    elif request.samples > 1 and all(scheme.is_alone for scheme in schemes):
        where = "here, as no pool within the limits both saves tests and keeps enough positives"
    if alone.design.protocol.pool_size:
        yield "Recommended: each sample alone, as the lab's protocol says."
    else:
        yield f"Pooling does not pay {where}: test each sample alone."
    if alone.performance.tests > request.samples / _WORTH_THE_WORK:
        yield f"Under this noise one test often leaves a sample open, so with repeats that is {_tests(alone)}."


def _on_pools(best: Scheme, schemes: Sequence[Scheme], request: Request, assay: Assay) -> Iterator[str]:
    """What the pools cost, and what they lose against testing alone and against Dorfman pools."""
    alone = [each for each in schemes if each.is_alone]
    dorfman = [each for each in schemes if each.is_dorfman and each.is_multichannel == best.is_multichannel]
    others = alone[:1] + ([] if best.is_dorfman else dorfman[:1])
    size = best.design.protocol.pool_size
    name = f"the lab's own protocol, with pools of up to {size:,}" if size else best.name
    lead = f"Recommended: {name}, about {_tests(best)} instead of {request.samples:,}"
    found = f"{_found(best):.1f} % of the positives"
    against = f": {', and '.join(_against(best, other) for other in others)}" if others else ""
    if not leaves_dilution_out(assay):
        yield f"{lead}, to find {found}{against}."
    elif best.typical_sensitivity is None:
        yield f"{lead}, to find {found} if dilution loses none."
        yield "Nothing was said of dilution, so the sensitivities leave it out, and real pools will find fewer."
    else:
        yield f"{lead}, to find {found} on a typical qPCR{against}."
        yield (
            'Nothing was said of dilution, so the figures under "sens." leave it out. "poolkit calibrate" describes '
            "your own assay."
        )
    if alone and best.performance.tests > _WORTH_THE_WORK * alone[0].performance.tests:
        yield f"Pooling hardly pays here, if at all: testing each sample alone takes {_tests(alone[0])}."


def _on_a_saving(best: Scheme, schemes: Sequence[Scheme]) -> Iterator[str]:
    """What the cheapest design would save, and before it the cheapest that takes no more rounds."""
    cheaper = [each for each in schemes if round(each.performance.tests) < round(best.performance.tests)]
    in_time = [each for each in cheaper if each.planned_rounds <= best.planned_rounds]
    said = 0
    for other in (*in_time[:1], *cheaper[:1]):
        saved = round(best.performance.tests) - round(other.performance.tests)
        if saved == said:
            continue
        said = saved
        text = f"With {other.name}, you would save about {count(saved, 'test')} and find {_found(other):.1f} %"
        if other.design.guarantee and other.design.guarantee.kind == "separable":
            text += ", but not notice when there are more positives"
        elif other not in in_time:
            text += f", but in {other.planned_rounds} rounds"
        yield f"{text}."


def advise(best: Scheme, schemes: Sequence[Scheme], request: Request, assay: Assay, rate: float) -> str:
    """What the recommended scheme costs and loses, and what another would save. `schemes` are cheapest first."""
    opening = (
        _on_testing_alone(best, schemes, request, rate) if best.is_alone else _on_pools(best, schemes, request, assay)
    )
    sentences = list(opening)
    if request.min_sensitivity and best.performance.sensitivity < request.min_sensitivity:
        sentences.append(f"It falls short of the {percent(request.min_sensitivity)} that must be found.")
    sentences += _on_a_saving(best, schemes)
    by_strokes = next((scheme for scheme in schemes if scheme.is_multichannel), None)
    if by_strokes and not best.is_multichannel:
        sentences.append(
            f"The multichannel design takes {count(by_strokes.strokes, 'stroke')} instead of {best.strokes:,}, and "
            f"about {_tests(by_strokes)}."
        )
    return " ".join(sentences)
