"""`plan`: candidate designs side by side, before anything is pipetted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from poolkit.core.arrays import pool_sizes
from poolkit.core.errors import PoolkitError, require
from poolkit.core.flags import flag_of
from poolkit.core.models import ModelSpec, NoiseSpec
from poolkit.core.multichannel import COLUMN, ROW, Channels, multichannel_pipettes
from poolkit.core.routine import Routine
from poolkit.core.text.quoting import shell_word
from poolkit.core.wells import Rack
from poolkit.planning.designing import USUAL_MODEL, check_request, request_of
from poolkit.planning.multichannel.sample_lines import deck_of
from poolkit.planning.plans.advice import advise, recommend
from poolkit.planning.plans.plan_plot import plot_plan
from poolkit.planning.plans.schemes import Planner, Scheme
from poolkit.planning.samples import Samples, sample_list
from poolkit.planning.search.by_prevalence import USUAL_ROUNDS
from poolkit.planning.search.offers import ConstructionSet
from poolkit.registry.assay import Assay, make_assay
from poolkit.settings.assay_files import AssayFile
from poolkit.settings.docstrings import documents_options
from poolkit.settings.resolver import Settings, settings_for
from poolkit.theory.information import entropy_limit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDS_SHOWN = 3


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
    """For as many numbered samples."""
    most_rounds: int
    """Nearly all runs are done in this many."""
    typical_sensitivity: float | None
    """What a typical qPCR would find, where nothing was said of dilution."""
    strokes: int
    """Movements of the pipette. Without a multichannel one, each is one of the `pipetting_steps`."""
    tips: int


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
        """The candidate to use."""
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
    words = ["poolkit", "design", *source]
    for key, given in options.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            text = str(value) if isinstance(value, str | int | float) else type(value).__name__
            words += [flag_of(key), text]
    return " ".join(map(shell_word, [*words, "-o", "run.xlsx"]))


def _shared_options(settings: Settings) -> dict[str, Any]:
    """The keywords of `make_design` that all candidates have in common, without those left at their defaults."""
    shared = {}
    for key, value in settings.stated("model", "noise", "max_pool_size", "max_splits", "seed", "sample_plate").items():
        if value and value != USUAL_MODEL:
            shared[key] = list(value) if isinstance(value, tuple) else str(value) if isinstance(value, Rack) else value
    if settings["channels"] == (1,):
        shared["channels"] = 1  # it has to overrule an assay file's
    return shared


def _different(schemes: Iterable[Scheme]) -> list[Scheme]:
    """The first of any that come to the same pools."""
    by_pools: dict[tuple[int, ...], Scheme] = {}
    for scheme in schemes:
        by_pools.setdefault(tuple(sorted(pool_sizes(scheme.matrix).tolist())), scheme)
    return list(by_pools.values())


def _candidate(scheme: Scheme, limit: float, routine: Routine, recommended: bool) -> Candidate:
    samples = scheme.matrix.shape[0]
    sizes = pool_sizes(scheme.matrix)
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
        command=design_command(["--samples", str(samples)], scheme.options, routine, routine.name),
        most_rounds=scheme.most_rounds,
        typical_sensitivity=scheme.typical_sensitivity,
        strokes=scheme.strokes,
        tips=int(sizes.sum()),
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
    """Compare each construction's best design at a prevalence, or the one-round designs for some positives.

    The best design for 8 and 12 channels is listed too; with `channels`, all are of whole columns and rows.

    Parameters:
        samples: A count, a list of ids or a table. Of a table, only the length and the positions count.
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
    ids, columns = sample_list(samples)
    count = len(ids)
    method = make_assay(settings["model"] or USUAL_MODEL, settings["noise"])
    request = request_of(settings, count, method)
    prevalence, positives, max_rounds = request.prevalence, request.positives, settings["max_rounds"]
    require(prevalence is not None or positives is not None, "Give --prevalence P or --positives D.", "prevalence")
    check_request(request, method, strict=False)
    pipettes = multichannel_pipettes(settings["channels"])
    rate = prevalence or min((positives or 0) / count, 0.5)
    planner = Planner(samples if columns else ids, request, method, rate, _shared_options(settings))

    def sensitive(found: Iterable[Scheme]) -> list[Scheme]:
        return [scheme for scheme in found if scheme.performance.sensitivity >= (request.min_sensitivity or 0)]

    constructions = ConstructionSet()
    if pipettes:
        deck = deck_of(dict(columns), count, settings["sample_plate"], pipettes)
        schemes = sensitive(_different([planner.best_by_strokes(deck), *planner.others_by_strokes(deck)]))
    else:
        schemes = sensitive(planner.one_round_schemes()) if positives else []
        if method.clean.least == 1 or not positives:
            schemes += planner.retest_schemes(constructions, max_rounds or _ROUNDS_SHOWN)
    require(schemes, "No design finds that share of the positives. Lower --min-sensitivity.", "min_sensitivity")

    best = recommend(schemes, request, max_rounds or USUAL_ROUNDS)
    if settings["channels"] is None and not best.is_alone:
        with suppress(PoolkitError):  # the samples stand in racks, or whole lines cannot meet the request
            deck = deck_of(dict(columns), count, settings["sample_plate"], (COLUMN, ROW))
            schemes += [each for each in sensitive([planner.best_by_strokes(deck)]) if not each.is_alone]
    schemes.sort(key=lambda scheme: scheme.performance.tests)
    limit = entropy_limit(count, rate, len(method.outcomes))
    return Plan(
        samples=count,
        prevalence=rate,
        entropy_limit=limit,
        candidates=tuple(_candidate(scheme, limit, settings.files, scheme is best) for scheme in schemes),
        advice=advise(best, schemes, request, method, rate),
        warnings=(*settings.files.warnings, *constructions.warnings),
        _schemes=tuple(schemes),
        _assay=method,
    )
