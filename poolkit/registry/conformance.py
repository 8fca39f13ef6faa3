"""The checks that any plugin should pass. Guarantees are checked by brute force, apart from the verifier."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np

from poolkit.core.arrays import as_matrix
from poolkit.core.constructions import Code, Request
from poolkit.core.design import Design
from poolkit.core.errors import PluginError, PoolkitError
from poolkit.core.formats import Document, Sheet
from poolkit.core.models import OutcomeModel, QuantitativeModel, reads_controls
from poolkit.core.plugin_names import PAPER_MODELS
from poolkit.core.run import Run, Well
from poolkit.core.writers import ALONE, POOLED, Call, TargetCall
from poolkit.registry.assay import Likelihood, assay_without_noise
from poolkit.registry.catalogue import KINDS, catalogue, describe, info_of
from poolkit.registry.parameters import format_value
from poolkit.registry.specs import resolve, spec_of

Check = tuple[str, Callable[[], None]]
_CASES = [(k, size, k + rest) for size in (1, 2, 5, 32, 200) for k in range(min(size, 12) + 1) for rest in (0, 1, 7)]
_SAMPLES = 20
_FORMULA = "=1+1"
_AWKWARD_IDS = ("007", 'a,b;"c"', "a|b^c~d&e\\f", "<a> 'b'", "Zoë-β-検体")


class _Failure(Exception):
    """A check did not pass."""


def _expect(condition: object, cause: str) -> None:
    if not condition:
        raise _Failure(cause)


def _exercise(plugin: Any) -> None:
    """Use a model or noise; Likelihood raises if what it gives are not probabilities."""
    if isinstance(plugin, OutcomeModel):
        likelihoods = [Likelihood(plugin)]
    else:
        likelihoods = [Likelihood(assay_without_noise(model).clean, plugin) for model in PAPER_MODELS]
    for likelihood, case in product(likelihoods, _CASES):
        likelihood.likelihood(*case)


def _parameters(kind: str, plugin: Any) -> None:
    info = info_of(plugin)
    spec = spec_of(plugin)
    if info is None:
        return
    _expect(spec, "it must keep each parameter as an attribute of the same name, so that a workbook can store it")
    _expect(spec_of(resolve(kind, spec)) == spec, f"the spec {spec} does not make the same plugin again")
    own = {p.name: getattr(plugin, p.name) for p in info.parameters if getattr(plugin, p.name) is not None}
    if kind not in ("model", "noise") or isinstance(plugin, QuantitativeModel):
        return
    numeric = [parameter for parameter in info.parameters if parameter.type in ("int", "float")]
    for parameter, wild in product(numeric, (-1000, 1000)):
        pairs = ",".join(f"{key}={format_value(value)}" for key, value in (own | {parameter.name: wild}).items())
        try:
            accepted = resolve(kind, f"{info.name}:{pairs}")
        except PoolkitError as error:
            _expect(not isinstance(error, PluginError), f"{parameter.name}={wild} must raise ValueError: {error}")
            continue
        try:
            _exercise(accepted)
        except PluginError as error:
            raise _Failure(f"{parameter.name}={wild} is accepted and should raise ValueError. {error}") from None


def _outcome_checks(plugin: Any) -> Iterator[Check]:
    def repeatable() -> None:
        base = () if isinstance(plugin, OutcomeModel) else (assay_without_noise().clean,)
        once, again = ([tuple(plugin.likelihood(*base, *case)) for case in _CASES] for _ in range(2))
        _expect(once == again, "the same question got different answers; a likelihood draws no random numbers")

    def informative() -> None:
        rows = {tuple(plugin.likelihood(k, 64, k)) for k in range(64)}
        _expect(len(rows) > 1, "every count of positives gives the same probabilities")

    yield "probabilities sum to 1", lambda: _exercise(plugin)
    yield "the likelihood is repeatable", repeatable
    if isinstance(plugin, OutcomeModel):
        yield "outcomes depend on the positives", informative


def _quantitative_checks(plugin: QuantitativeModel) -> Iterator[Check]:
    def sums() -> None:
        loads, prior = plugin.loads()
        _expect(loads[0] > 0 and (np.diff(loads) > 0).all(), "loads must be above 0 and rising")
        _expect(
            prior.min() > 0 and abs(prior.sum() - 1) < 1e-6, "the loads' probabilities must be above 0 and sum to 1"
        )
        load = loads[[np.searchsorted(prior.cumsum(), 0.5)]]
        draws = plugin.draw(np.repeat(load, 4000), np.random.default_rng(0))
        readings = np.linspace(np.nanmin(draws), np.nanmax(draws), 2000)
        area = np.trapezoid([plugin.density(float(each), load)[0] for each in readings], readings)
        total = area + plugin.density(None, load)[0]
        _expect(abs(total - 1) < 0.02, f"the density and the chance of no reading add up to {total:.3f}")

    def seeded() -> None:
        once, again = (plugin.draw(plugin.loads()[0], np.random.default_rng(1)) for _ in range(2))
        _expect(np.array_equal(once, again, equal_nan=True), "draw must take its random numbers from rng")

    def fits_a_plate() -> None:
        loads, prior = plugin.loads()
        typical = loads[np.searchsorted(prior.cumsum(), 0.5)]
        negative, positive = plugin.expected(np.array([0, typical])).tolist()
        fitted = plugin.for_plate([negative], [positive], [negative, negative, positive])
        _expect(isinstance(fitted, QuantitativeModel), "for_plate must return a QuantitativeModel")
        between = fitted.lod is not None and negative < fitted.lod <= positive
        _expect(between, f"controls of {negative:g} and {positive:g} gave a lod of {fitted.lod}, not one between them")

    yield "probabilities sum to 1", sums
    yield "a seed is honoured", seeded
    if reads_controls(plugin):
        yield "it takes a scale from the controls", fits_a_plate


def _requests() -> Iterator[Request]:
    for model in PAPER_MODELS:
        base = Request(samples=_SAMPLES, model=assay_without_noise(model).clean, named=True, seed=7)
        yield replace(base, prevalence=0.05)
        for positives, guarantee, errors in product((1, 2), ("disjunct", "separable"), (0, 1)):
            yield replace(base, positives=positives, guarantee=guarantee, errors=errors)


def _holds(code: Code, request: Request) -> bool:
    words = as_matrix(code.matrix)[:_SAMPLES].toarray()
    sizes = words.sum(axis=0)
    positives = request.positives or 0
    most = positives + 1 if request.guarantee == "disjunct" else positives
    sets = [members for size in range(most + 1) for members in combinations(range(len(words)), size)]
    usual = np.array([[_usual(request, size, total) for size in sizes] for total in range(most + 1)])
    readouts = np.array([usual[len(s), np.arange(len(sizes)), words[list(s)].sum(axis=0)] for s in sets])
    for index, members in enumerate(sets):
        if len(members) <= positives:
            alike = (readouts != readouts[index]).sum(axis=1) <= 2 * request.errors
            if alike.sum() > 1:  # more than the set itself
                return False
    return True


def _usual(request: Request, size: int, total: int) -> list[int]:
    return [int(np.argmax(request.model.likelihood(min(k, size, total), max(size, 1), total))) for k in range(4)]


def _construction_checks(plugin: Any) -> Iterator[Check]:
    def offered() -> list[tuple[Request, Code]]:
        return [(request, code) for request in _requests() for code in plugin.codes(request)]

    def well_formed() -> None:
        codes = offered()
        _expect(codes, f"it offered nothing for {_SAMPLES} samples, by positives or by prevalence")
        for _, code in codes:
            matrix = as_matrix(code.matrix)
            _expect((matrix.data == 1).all(), f'"{code.name}" holds something other than 0 and 1')
            _expect((np.diff(matrix.indptr) > 0).sum() >= _SAMPLES, f'"{code.name}" leaves a sample in no pool')

    def seeded() -> None:
        once, again = ([as_matrix(code.matrix).toarray().tolist() for _, code in offered()] for _ in range(2))
        _expect(once == again, "the same request gave different designs; take random numbers from request.seed")

    def guaranteed() -> None:
        for request, code in offered():
            if request.positives and code.proof:
                claim = f"{request.positives}-{request.guarantee} with {request.errors} errors"
                _expect(_holds(code, request), f'"{code.name}" is not {claim}')

    yield "its matrices are well formed", well_formed
    yield "a seed is honoured", seeded
    yield "a claimed guarantee holds", guaranteed


def _reader_checks(plugin: Any) -> Iterator[Check]:
    def modest() -> None:
        for text in ("", "\n", "shopping list\n\nmilk,2", ",,\n,,"):
            data = text.encode()
            rows = [line.split(",") for line in text.splitlines()]
            for sheets in ((), (Sheet("", rows),)):
                _expect(not plugin.recognises(Document("other.csv", data, sheets)), f"it claims the file {data!r}")

    yield "it leaves other files alone", modest


def _expect_no_formula(plugin: Any, content: bytes) -> None:
    fields = re.split(rb"[,;\t\r\n]", content.replace(b'"', b""))
    is_safe = plugin.suffix != ".csv" or _FORMULA.encode() not in fields
    _expect(is_safe, f"the id {_FORMULA} would be a formula; use csv_text")


def _expect_sentences(notes: Iterable[object] | None) -> None:
    _expect(all(isinstance(note, str) for note in notes or ()), "warnings_for must yield text")


def _exporter_checks(plugin: Any) -> Iterator[Check]:
    def small_run(first: str) -> Run:
        columns = {"plate": ("1", "1", "1"), "well": ("A1", "B1", "C1")}
        matrix = as_matrix([[1, 0], [0, 1], [1, 1]])
        design = Design(samples=(first, "S2", "S3"), pools=("P01", "P02"), matrix=matrix, columns=columns)
        return Run(design=design, wells=(Well(1, "A1", "P01"), Well(1, "B1", "P02")), volume=2.0)

    def exported(first: str) -> bytes:
        content = plugin.export(small_run(first))
        _expect(isinstance(content, str | bytes) and content, "export must return text or bytes")
        return bytes(content.encode() if isinstance(content, str) else content)

    def safe() -> None:
        _expect_no_formula(plugin, exported(_FORMULA))

    def sentences() -> None:
        exported("S1")
        _expect_sentences(plugin.warnings_for(small_run("S1")))

    yield "its output is repeatable", lambda: _expect(exported("S1") == exported("S1"), "two exports differ")
    yield "an id stays text", safe
    yield "its warnings are sentences", sentences


def _writer_checks(plugin: Any) -> Iterator[Check]:
    time = datetime(2025, 3, 3, 9, 30, tzinfo=UTC)
    pooled: dict[str, Any] = {"tested": POOLED, "pools": ("P01",), "pool_size": 8, "pool_sizes": (8,), "value": None}
    negative = Call(sample="S1", call="negative", batch="Monday", time=time, caution="Tested in a pool.", **pooled)
    positive = replace(negative, sample="S2", call="positive", tested=ALONE, value=28.4, caution="")

    def written(*calls: Call) -> bytes:
        content = plugin.write(list(calls))
        _expect(isinstance(content, str | bytes) and (content or not calls), "write must return text or bytes")
        return bytes(content.encode() if isinstance(content, str) else content)

    def unless_refused(*calls: Call) -> bytes | None:
        try:
            return written(*calls)
        except PoolkitError:
            return None

    def tells_apart(calls: Iterable[Call], cause: str) -> None:
        """A writer may refuse what its format cannot hold, but may not lose it."""
        files = [file for call in calls if (file := unless_refused(call)) is not None]
        _expect(len(set(files)) == len(files), cause)

    def of_panel(second: str) -> Call:
        calls = {"FluA": "positive", "RSV": second}
        return replace(positive, targets={n: TargetCall(call=c, tested=ALONE, value=None) for n, c in calls.items()})

    def repeatable() -> None:
        _expect(written(negative, positive) == written(negative, positive), "two files differ; use each call's time")

    def calls_differ() -> None:
        calls = [replace(positive, call=call) for call in ("positive", "negative", "inconclusive")]
        tells_apart(calls, "two of positive, negative and inconclusive give the same file")
        corrections = [replace(each, corrected=True) for each in (*calls, replace(positive, call="retest"))]
        tells_apart(corrections, 'a call that is taken back, as "retest", looks like another')

    def ids() -> None:
        tells_apart([replace(positive, sample=each) for each in (*_AWKWARD_IDS, "7")], "two ids give the same file")
        _expect_no_formula(plugin, unless_refused(replace(positive, sample=_FORMULA)) or b"")

    def panel() -> None:
        tells_apart(map(of_panel, ("positive", "negative")), "a target's call is lost; write call.targets")
        unless_refused(negative, of_panel("negative"), replace(negative, sample="S3", columns={"owner": "Ash"}))

    def correction() -> None:
        tells_apart([positive, replace(positive, corrected=True)], "it looks like a first call; write call.corrected")

    def empty() -> None:
        written()

    def sentences() -> None:
        written(negative, positive)
        _expect_sentences(plugin.warnings_for([negative, positive]))

    yield "its suffix is one", lambda: _expect(re.fullmatch(r"\.\w+", plugin.suffix), 'write it as ".txt"')
    yield "its output is repeatable", repeatable
    yield "it tells the calls apart", calls_differ
    yield "an id stays text", ids
    yield "it writes a file with no calls", empty
    yield "a panel keeps each target's call", panel
    yield "a correction is marked", correction
    yield "its warnings are sentences", sentences


def _subjects(plugin: object, kind: str | None) -> list[tuple[str, Any]]:
    if isinstance(plugin, str):
        name = plugin.partition(":")[0].strip().lower()
        kinds = [each for each in KINDS if (each, name) in catalogue().plugins and kind in (None, each)]
    else:
        kinds = [each for each, bases in KINDS.items() if isinstance(plugin, bases)]
    if not kinds:
        raise PluginError(f'There is no plugin "{plugin}". "poolkit plugins" lists those that are installed.')
    return [(each, resolve(each, plugin)) for each in kinds]


def _checks(kind: str, plugin: Any) -> list[Check]:
    suites = {
        "construction": _construction_checks,
        "reader": _reader_checks,
        "exporter": _exporter_checks,
        "writer": _writer_checks,
    }
    suite = _quantitative_checks if isinstance(plugin, QuantitativeModel) else suites.get(kind, _outcome_checks)
    return [*suite(plugin), ("parameters are validated", partial(_parameters, kind, plugin))]


def check_plugin(plugin: object, kind: str | None = None) -> tuple[str, ...]:
    """Run the conformance checks on a plugin. If any fails, a PluginError lists every failure.

    Parameters:
        plugin: A spec or a plugin object.
        kind: Which kind is meant, where a name has several.

    Returns:
        The names of the checks, all passed.

    Example:
        >>> import poolkit
        >>> poolkit.check_plugin("agt")[0]
        'probabilities sum to 1'
    """
    passed, failed = [], []
    for each, subject in _subjects(plugin, kind):
        for name, check in _checks(each, subject):
            try:
                check()
                passed.append(name)
            except Exception as error:
                cause = str(error) if isinstance(error, _Failure) else f"{type(error).__name__}: {error}"
                failed.append(f"{name}: {cause}")
        if failed:
            raise PluginError("\n  failed: ".join([f"{describe(subject)} does not conform.", *failed]))
    return tuple(passed)
