"""An assay's past results as a lab folder recorded them: the positives' own Cts, and those of their pools."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from poolkit.core.cts import USUAL_CUTOFF
from poolkit.core.errors import require
from poolkit.core.history import HistoryRow
from poolkit.core.round_log import NO_RESULT, VOID
from poolkit.core.text.words import count, distinct, plain_word, shorten
from poolkit.estimation.past import Pair, PastResults, PastTable
from poolkit.inputs.past_results import choose_targets
from poolkit.lab.assays import can_share_a_plate, routine_of
from poolkit.lab.journal import Step
from poolkit.lab.ledger import Ledger, RunState
from poolkit.lab.sample_rows import SampleRow
from poolkit.settings.resolver import Settings, settings_for

_REMARKS = {
    "no ct": ("positive", "with no Ct of its own before the cut-off"),
    "unseen": ("pool", "with one positive and no Ct before the cut-off"),
}
"""What is left out, and counted in a warning."""


@dataclass
class _Target:
    """What the runs so far have shown of one target."""

    name: str
    cutoff: float
    cts: list[float] = field(default_factory=list)
    pairs: list[Pair] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    found_by_pools: bool = False

    def _ct(self, wells: Sequence[HistoryRow]) -> float | None:
        """The first of these wells' Cts that lies before the cut-off."""
        return next((well.value for well in wells if well.value is not None and well.value < self.cutoff), None)

    def add(self, batch: str, rows: Sequence[SampleRow]) -> None:
        """Take in one run. A pool gives a pair if one member is positive, and all others are negative for good."""
        calls: dict[str, str | None] = {}
        own: dict[str, float | None] = {}
        pools: dict[tuple[int, str], list[HistoryRow]] = defaultdict(list)
        for row in (row for row in rows if row.final):
            wells = [well for well in _wells(row) if plain_word(well.target) == plain_word(self.name)]
            of_target = (call for name, call, *_ in row.targets if plain_word(name) == plain_word(self.name))
            calls[row.sample] = next(of_target, row.call)
            for well in (well for well in wells if well.pool_size > 1):
                pools[well.round, well.pool].append(well)
            if calls[row.sample] == "positive" and wells:
                self.found_by_pools |= wells[0].pool_size > 1
                own[row.sample] = self._ct([well for well in wells if well.pool_size == 1])
        self.cts += [ct for ct in own.values() if ct is not None]
        self.left_out["no ct"] += list(own.values()).count(None)
        for wells in pools.values():
            members, size = {well.sample for well in wells}, wells[0].pool_size
            others = [sample for sample in members if calls[sample] != "negative"]
            if len(members) == size and len(others) == 1 and (ct := own.get(others[0])):
                if pool_ct := self._ct(wells):
                    self.pairs.append(Pair(ct, size, pool_ct, f"{wells[0].pool} of {batch}"))
                else:
                    self.left_out["unseen"] += 1

    def results(self, source: str, stated_limit: int | None) -> PastResults:
        notes = tuple(
            f"Left out: {count(self.left_out[key], noun)} {text}."
            for key, (noun, text) in _REMARKS.items()
            if self.left_out[key]
        )
        cts, pairs = tuple(self.cts), tuple(self.pairs)
        return PastResults(source, self.cutoff, cts, pairs, notes, self.name, self.found_by_pools, stated_limit)


def _wells(row: SampleRow) -> Iterator[HistoryRow]:
    """Those that had a result."""
    return (HistoryRow(row.sample, *cells) for cells in row.history if cells[-1] not in (NO_RESULT, VOID))


def _runs(ledger: Ledger, assay: Step, notes: list[str]) -> list[RunState]:
    """Those with positives, whose Cts can be compared with the latest version's."""
    versions = ledger.assays[assay["assay"].casefold()]
    alike = {version["version"] for version in versions if can_share_a_plate(assay, version)}
    own = [run for run in ledger.runs_of(assay["assay"]) if run.figures.get("positives")]
    usable = [run for run in own if run.made["version"] in alike and run.figures["scales"] == ["ct"]]
    if len(usable) < len(own):
        notes.append(
            f"Left out: {count(len(own) - len(usable), 'run')} whose results are not all Cts, or whose version of the "
            "assay has another reader, scale or target."
        )
    return usable


def past_tests(ledger: Ledger, name: str | None, given: Settings) -> tuple[PastTable, float | None]:
    """The positives and pairs of each target of one assay, and the cut-off that is stated for all of them."""
    assay = ledger.assay(name)
    source, notes = f'{ledger.folder.name}, assay "{shorten(assay["assay"])}"', list[str]()
    runs = _runs(ledger, assay, notes)
    require(runs, " ".join([f"{source}: no positive with a Ct is recorded, so there is nothing to fit.", *notes]))
    rows = [[row for row, _ in ledger.index.rows_of(ledger.index.of_run(run.made.number))] for run in runs]
    spellings = distinct(well.target for each in rows for row in each if row.call == "positive" for well in _wells(row))
    present = list({plain_word(target): target for target in spellings}.values())
    settings = settings_for({**given.stated("cutoff"), "assay": routine_of(assay)})
    targets = []
    for target in choose_targets(source, present, given, may_hold_control=False)[0]:
        found = _Target(target, (settings.for_target(target)["cutoff"] or (USUAL_CUTOFF,))[-1])
        for run, each in zip(runs, rows, strict=True):
            found.add(run.name, each)
        targets.append(found.results(source, settings["max_pool_size"]))
    cutoffs = {each.cutoff for each in targets}
    control = settings["control_target"] or ""
    table = PastTable(tuple(targets), len(present) > 1 or bool(control), control, tuple(notes))
    return table, cutoffs.pop() if settings["cutoff"] and len(cutoffs) == 1 else None
