"""`plan`: candidate designs side by side, before anything is pipetted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from poolkit.core.arrays import pool_sizes
from poolkit.core.errors import require
from poolkit.core.flags import flag_of
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.multichannel import Channels
from poolkit.core.progress import report
from poolkit.core.routine import Routine
from poolkit.core.text.quoting import command_line
from poolkit.core.text.words import distinct
from poolkit.core.wells import Rack
from poolkit.planning.constraints.by_sample_list import mean_prior, priors_of
from poolkit.planning.designing import USUAL_MODEL, check_request, request_of, with_one_aim
from poolkit.planning.plans.advice import advise
from poolkit.planning.plans.alternatives import Alternatives
from poolkit.planning.plans.plan_plot import plot_plan
from poolkit.planning.plans.schemes import Scheme, fewest_tests, scheme_of
from poolkit.planning.samples import Samples, sample_list
from poolkit.registry.assay import Assay, make_assay
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.option import Stage
from poolkit.settings.options import names_of
from poolkit.settings.resolver import Settings, settings_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHARED = ("model", "noise", Stage.LIMITS, Stage.GROUPS, Stage.RETEST, Stage.ENDINGS, "seed", Stage.BENCH)


@dataclass(frozen=True)
class Candidate:
    """One row of a plan."""

    name: str
    pools: int
    expected_tests: float
    rounds: int
    """Half the runs are done in this many."""
    largest_pool: int
    pipetting_steps: int
    sensitivity: float
    specificity: float
    share_of_individual: float
    times_entropy_limit: float
    recommended: bool
    options: dict[str, Any]
    """The keywords with which `make_design` makes it."""
    command: str
    """For as many numbered samples; or for SAMPLES_FILE, where the list's priors or groups shape the design."""
    most_rounds: int
    """Nearly all runs are done in this many."""
    typical_sensitivity: float | None
    """What a typical qPCR would find, where nothing was said of dilution."""
    strokes: int
    """Movements of the pipette. Without a multichannel one, each is one of the `pipetting_steps`."""
    tips: int
    final_after_round_1: float
    """The share of the samples whose calls can be reported after the first round."""


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """What `plan` found, cheapest first."""

    samples: int
    prevalence: float
    entropy_limit: float
    """The fewest tests that could, on average, tell the positives."""
    candidates: tuple[Candidate, ...]
    advice: str
    warnings: tuple[str, ...]
    _schemes: tuple[Scheme, ...]
    _assay: Assay

    @property
    def recommended(self) -> Candidate:
        """The candidate to use: the design that `make_design` makes with the same options."""
        return next(each for each in self.candidates if each.recommended)

    def plot(self) -> Figure:
        """Tests a sample against the positives found, and against the true prevalence, for each candidate."""
        best = self._schemes[self.candidates.index(self.recommended)]
        return plot_plan(self._schemes, best, self._assay, self.prevalence)


def _says(routine: Routine, key: str, value: object) -> bool:
    stated = routine.options.get(key)
    return bool((list(stated) if isinstance(stated, tuple) else stated) == value)


def design_command(source: Sequence[str], options: dict[str, Any], routine: Routine, assay_file: str) -> str:
    """The command for these samples and keywords.

    It names the assay file in place of what that file says, so that the workbook gets the whole routine.
    """
    if assay_file:
        spelled_out = {**options, "model": options.get("model", USUAL_MODEL)}
        own = {key: value for key, value in spelled_out.items() if not _says(routine, key, value)}
        options = own | {"assay": assay_file}
    words = ["design", *source]
    for key, given in options.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            text = str(value) if isinstance(value, str | int | float) else type(value).__name__
            words += [flag_of(key if value else f"no_{key}")] if isinstance(value, bool) else [flag_of(key), text]
    return command_line(*words, "-o", "run.xlsx")


def _shared_options(settings: Settings) -> dict[str, Any]:
    """The keywords of `make_design` that all candidates have in common, without those left at their defaults."""
    shared: dict[str, Any] = {}
    for key, value in settings.stated(*names_of(*_SHARED)).items():
        if key == "channels":
            shared[key] = 1 if value == (1,) else ",".join(map(str, value))
        elif value is False or (value and not (key == "model" and value == USUAL_MODEL)):
            shared[key] = list(value) if isinstance(value, tuple) else str(value) if isinstance(value, Rack) else value
    return shared


def _told_apart(schemes: Sequence[Scheme]) -> list[Scheme]:
    """With its construction after the name of any scheme that is called like another, as designs in tiers can be."""
    names = Counter(scheme.name for scheme in schemes)
    return [
        replace(each, name=f"{each.name} ({each.options['construction']})")
        if names[each.name] > 1 and "construction" in each.options
        else each
        for each in schemes
    ]


def _candidate(scheme: Scheme, limit: float, routine: Routine, recommended: bool) -> Candidate:
    samples = len(scheme.design.samples)
    sizes = pool_sizes(scheme.design.matrix)
    needs_the_list = "prior" in scheme.design.columns or scheme.options.keys() & names_of(Stage.GROUPS)
    source = ["SAMPLES_FILE"] if needs_the_list else ["--samples", str(samples)]
    figures = scheme.performance
    return Candidate(
        name=scheme.name,
        pools=len(sizes),
        expected_tests=figures.tests,
        rounds=scheme.usual_rounds,
        largest_pool=int(sizes.max()),
        pipetting_steps=int(sizes.sum()),
        sensitivity=figures.sensitivity,
        specificity=figures.specificity,
        share_of_individual=figures.tests / samples,
        times_entropy_limit=figures.tests / limit,
        recommended=recommended,
        options=scheme.options,
        command=design_command(source, scheme.options, routine, routine.name),
        most_rounds=scheme.most_rounds,
        typical_sensitivity=scheme.typical_sensitivity,
        strokes=scheme.strokes,
        tips=int(sizes.sum()),
        final_after_round_1=scheme.final_after_round_1,
    )


@documents_options
def plan(
    samples: Samples,
    *,
    prevalence: float | None = None,
    positives: int | None = None,
    model: ModelSpec = USUAL_MODEL,
    noise: NoiseSpec | None = None,
    max_pool_size: int | None = None,
    max_splits: int | None = None,
    max_rounds: int | None = None,
    seed: int = 0,
    min_sensitivity: float | None = None,
    assay: AssayFile | None = None,
    channels: Channels | None = None,
    sample_plate: int | str | None = None,
    pool_size: int | None = None,
    within: str | None = None,
    keep_together: str | None = None,
    keep_apart: str | None = None,
    confirm: bool | None = None,
    strategy: str | None = None,
    max_repeats: int | None = None,
) -> Plan:
    """Compare the design that `make_design` makes with each construction's best, and with testing alone.

    The best design for 8 and 12 channels is listed too; with `channels`, all are of whole columns and rows.

    Parameters:
        samples: A count, a list of ids or a table. With a `prior` for every sample, no `prevalence` is needed.
        {options}

    Returns:
        A plan: its `candidates`, cheapest first, the `recommended` one, `advice` in words and a `plot()`.

    Example:
        >>> import poolkit
        >>> best = poolkit.plan(12, positives=1).recommended
        >>> len(poolkit.make_design(12, **best.options).pools) == best.pools
        True
    """
    settings = settings_for(locals())
    if not settings.is_given("pool_size"):  # beside a given one, `positives` is how many are expected
        settings = with_one_aim(settings)
    ids, columns = sample_list(samples)
    count = len(ids)
    method = make_assay(settings["model"] or USUAL_MODEL, settings["noise"])
    request = request_of(settings, count, method)
    aim = settings.stated("prevalence", "positives", "pool_size")
    all_have_priors = "prior" in columns and all(columns["prior"]) and method.clean.least == 1
    is_aimed = request.prevalence is not None or request.positives is not None or all_have_priors
    require(is_aimed, "Give --prevalence P or --positives D, or a prior for every sample.", "prevalence")
    check_request(request, method, strict=False)
    positives = request.positives
    rate = mean_prior(priors_of(columns, request)) if positives is None else min(positives / count, 0.5)

    alternatives = Alternatives(
        samples=samples if hasattr(samples, "columns") else ids,
        request=request,
        assay=method,
        rate=rate,
        aim=aim,
        shared=_shared_options(settings),
        file_has_pool_size="pool_size" in settings.files.options,
    )
    offers = alternatives.beside(alternatives.asked_for())
    played = []
    for done, offer in enumerate(offers):
        report("Playing designs through the decoder", done, len(offers))
        played.append(scheme_of(offer, method, rate))
    best, *others = _told_apart(played)
    schemes = [best, *(each for each in others if each.performance.sensitivity >= (request.min_sensitivity or 0))]
    schemes.sort(key=lambda scheme: scheme.performance.tests)
    limit = fewest_tests(best.design, method)
    return Plan(
        samples=count,
        prevalence=rate,
        entropy_limit=limit,
        candidates=tuple(_candidate(scheme, limit, settings.files, scheme is best) for scheme in schemes),
        advice=advise(best, schemes, request, method, rate),
        warnings=tuple(
            distinct([*settings.files.warnings, *best.design.warnings, *alternatives.constructions.warnings])
        ),
        _schemes=tuple(schemes),
        _assay=method,
    )
