"""From one target's readings to outcomes: words, codes, Ct values and signals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from poolkit.core.cells import is_bound, same_word
from poolkit.core.errors import PoolkitError, require
from poolkit.core.words import count, listing, shorten
from poolkit.lab.matching import Placed
from poolkit.lab.options import ReadingOptions
from poolkit.registry.assay import Assay

USUAL_CT_CUTOFF = 40.0
_CT_RANGE = (5, 50)
_SPAN_SHARES = (0.15, 0.75)
"""Cut-offs from the controls, as shares of the way from the negative control to the positive one."""


@dataclass
class Scale:
    """How one target's readings are understood."""

    assay: Assay
    kind: str
    """"words", "codes", or one of the scales of numbers."""
    codes: tuple[int, ...] = ()
    cutoffs: dict[int, tuple[float, ...] | None] = field(default_factory=dict)
    """By plate. None where the controls are too close together to give any."""
    description: str = ""

    def outcome(self, placed: Placed) -> int | None:
        """The outcome's index, or None for no result."""
        reading, top = placed.reading, len(self.assay.outcomes) - 1
        own = [i for i, word in enumerate(self.assay.outcomes) if same_word(word, reading.entry.text)]
        if own and reading.status != "omitted" and not same_word(reading.entry.text, "inconclusive"):
            return own[0]
        if reading.status == "overflow" or (reading.status == "undetected" and is_bound(reading.entry.text)):
            return top if self.kind == "signal" else 0 if reading.status == "undetected" else None
        if reading.status != "ok":
            return 0 if reading.status == "undetected" and self.kind != "falling" else None
        if isinstance(reading.value, str):
            return _word(placed, self.assay.outcomes)
        if self.kind == "codes":
            return self.codes[int(reading.value or 0)]
        value, cutoffs = reading.value or 0.0, self.cutoffs[placed.well.plate]
        return None if cutoffs is None else sum(value >= c if self.kind == "signal" else value < c for c in cutoffs)


def _word(placed: Placed, outcomes: tuple[str, ...]) -> int:
    word = str(placed.reading.value)
    for index, outcome in enumerate(outcomes):
        if same_word(outcome, word):
            return index
    if word == "negative" or (word == "positive" and len(outcomes) == 2):
        return int(word == "positive")
    raise PoolkitError(
        f'{placed.origin}: "{shorten(placed.reading.entry.text)}" for {placed.well.label} is not an outcome of this '
        f"model, which has {listing(outcomes)}. Correct it, leave it empty, or choose another --model.",
        "results",
    )


def _codes(numbers: list[Placed], assay: Assay, given: Sequence[str]) -> Scale:
    outcomes = assay.outcomes
    require(
        given or len(outcomes) == 2,
        f"{numbers[0].origin}: the results are bare numbers, which are ambiguous with {len(outcomes)} outcomes (the "
        f"paper's 2 is the middle one). Write the words, or say what 0, 1, ... mean: --codes {','.join(outcomes)}.",
        "codes",
    )
    codes = tuple(i for word in given or outcomes for i, outcome in enumerate(outcomes) if same_word(word, outcome))
    require(
        sorted(codes) == list(range(len(outcomes))), f"--codes must name each of {listing(outcomes)} once.", "codes"
    )
    for each in numbers:
        message = f'{each.origin}: "{each.reading.entry.text}" is not one of the codes 0 to {len(codes) - 1}.'
        require(each.reading.value in range(len(codes)), message, "results")
    return Scale(assay, "codes", codes, description=", ".join(f"{i} = {outcomes[c]}" for i, c in enumerate(codes)))


def _controls(placed: Sequence[Placed], control: str) -> list[float]:
    return [p.reading.value for p in placed if p.well.control == control and isinstance(p.reading.value, float)]


def _kind(placed: Sequence[Placed], numbers: list[Placed], assay: Assay) -> str:
    """Whether numbers are Ct values or signals. Getting it wrong would swap positive and negative, so doubt stops."""
    stated = {each.reading.entry.scale for each in numbers} - {""}
    files = listing({each.file: 0 for each in numbers})
    require(len(stated) < 2, f"{files}: Ct values and signals are mixed. Choose one with --target.", "target")
    if stated or assay.quantitative:
        return stated.pop() if stated or not assay.quantitative else assay.quantitative.scale
    values = np.array([each.reading.value for each in numbers], float)
    if np.mean((values >= _CT_RANGE[0]) & (values <= _CT_RANGE[1]) | (values == 0)) < 0.9 or values.max() > 100:
        return "signal"
    if any(each.reading.status == "undetected" or each.reading.value == "negative" for each in placed):
        return "ct"
    high, low = _controls(placed, "positive"), _controls(placed, "negative")
    require(
        high and low and min(high) > max(low) > 0,
        f"{numbers[0].origin}: these numbers may be Ct values (low is positive) or signals (high is positive). Say "
        'which with --scale ct or --scale signal, or head the column "ct".',
        "scale",
    )
    return "signal"


def _from_controls(placed: Sequence[Placed], plate: int, steps: int, rising: bool) -> tuple[float, ...] | None:
    here = [each for each in placed if each.well.plate == plate]
    positive, negative = _controls(here, "positive"), _controls(here, "negative")
    require(
        positive and negative and steps <= len(_SPAN_SHARES),
        f"{here[0].file}: these readings are signals, and a cut-off is never guessed. Give --cutoff "
        + (",".join("XYZW"[:steps]) if steps <= 4 else f"with {steps} numbers")
        + (f", or include the control wells of plate {plate}." if steps <= len(_SPAN_SHARES) else "."),
        "cutoff",
    )
    start, end = float(np.mean(negative)), float(np.mean(positive))
    strong, weak = (end, start) if rising else (start, end)
    if strong <= weak + max(abs(weak), 0):  # the controls must differ at least twofold
        return None
    return tuple(float(f"{start + share * (end - start):.4g}") for share in _SPAN_SHARES[:steps])


def choose_scale(placed: Sequence[Placed], assay: Assay, options: ReadingOptions) -> Scale:
    """Work out what one target's readings are, and the cut-offs for them."""
    numbers = [
        each
        for each in placed
        if isinstance(each.reading.value, float) and each.reading.entry.text not in assay.outcomes
    ]
    steps = len(assay.outcomes) - 1
    if not numbers:
        return Scale(assay, options.scale or "words")
    bare = all(each.reading.value in range(max(steps + 1, 3)) and not each.reading.entry.scale for each in numbers)
    if options.codes or (bare and not options.cutoffs and not options.scale):
        return _codes(numbers, assay, options.codes)
    kind = options.scale or _kind(placed, numbers, assay)
    if assay.quantitative:
        wanted = assay.quantitative.scale
        require(kind == wanted, f"{numbers[0].file}: this model reads {wanted} values, and these are {kind}.", "model")
    plates, source = sorted({each.well.plate for each in numbers}), ""
    cutoffs: dict[int, tuple[float, ...] | None]
    if options.cutoffs or kind == "ct" or assay.quantitative:
        usual = getattr(assay.quantitative, "lod", USUAL_CT_CUTOFF if kind == "ct" else 0.0)
        given = tuple(sorted(set(options.cutoffs or (usual,)), reverse=kind != "signal"))
        message = f"This model has {steps + 1} outcomes, so --cutoff needs {count(steps, 'number')}, not {len(given)}."
        require(len(given) == steps, f"{numbers[0].file}: {message}", "cutoff")
        cutoffs, source = dict.fromkeys(plates, given), "" if options.cutoffs else " (the default)"
    else:
        cutoffs = {plate: _from_controls(placed, plate, steps, kind == "signal") for plate in plates}
        source = " (from the controls)"
    if kind == "ct":
        for each in numbers:
            message = f'{each.origin}: "{each.reading.entry.text}" is not a Ct. Write Undetermined for no Ct.'
            require(0 < float(each.reading.value or 0) <= 1000, message, "results")

    def sentence(values: tuple[float, ...] | None) -> str:
        relation = {"ct": "Ct below", "signal": "signal from", "falling": "signal below"}[kind]
        pairs = zip(values or (), assay.outcomes[1:], strict=False)
        return ", ".join(f"{relation} {value:g} is {word}" for value, word in pairs) or "none could be set"

    texts = {plate: sentence(values) for plate, values in cutoffs.items()}
    same = len(set(texts.values())) == 1
    text = texts[plates[0]] if same else "; ".join(f"plate {plate}: {each}" for plate, each in texts.items())
    return Scale(assay, kind, cutoffs=cutoffs, description=text + source)
