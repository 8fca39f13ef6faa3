"""Where a lab folder stands: its assays, batches and runs, as the journal's entries add up."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from poolkit.core.errors import PoolkitError, require, unreadable
from poolkit.core.naming import tag
from poolkit.core.text.words import listing, shorten
from poolkit.lab import journal
from poolkit.lab.delivery import settle
from poolkit.lab.head import HEAD, Head, faults_of_order, read_head, write_head
from poolkit.lab.index import INDEX, Index
from poolkit.lab.journal import AMEND, ASSAY, POOL, RESULTS, WITHDRAW, Draft, Step

TICKS = "ticks"
_LOCK = "lock"
_PATIENCE = 120
"""Seconds to wait for another step to end."""


@dataclass
class BatchState:
    """A plate-load."""

    made: Step
    papers: Step
    """The step that has its latest workbook."""
    changes: list[Step] = field(default_factory=list)
    """Its results and amendments that were not withdrawn."""
    waiting: bool = True
    withdrawn: bool = False

    @property
    def name(self) -> str:
        return str(self.made["batch"])

    @property
    def workbook(self) -> Path:
        return Path(self.papers.folder / self.papers["workbook"])

    def of_kind(self, kind: str) -> list[Step]:
        """Its results, or its amendments."""
        return [step for step in self.changes if step["kind"] == kind]


@dataclass
class RunState:
    """A sample list, known by the number of the step that pooled it."""

    made: Step
    batches: list[BatchState] = field(default_factory=list)
    """Those that it has wells in, in order."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Its samples, tests, positives and so on, as of its latest results."""
    retest: Step | None = None
    """The step that has the retests that wait for a batch."""

    @property
    def name(self) -> str:
        return str(self.made["batch"])


def batch_key(name: str) -> str:
    """Names that would give the same marks on a plate are one name."""
    return tag(name, 1).casefold()


class Ledger:
    """A lab folder while its lock is held."""

    def __init__(self, folder: Path, index: Index, no_lock: OSError | None = None) -> None:
        self.folder, self.index, self._no_lock = folder, index, no_lock
        self.assays: dict[str, list[Step]] = {}
        """The versions of each, by its name in small letters."""
        self.batches: dict[str, BatchState] = {}
        self.runs: dict[int, RunState] = {}
        for step in index.steps:
            self._follow(step)

    def _follow(self, step: Step) -> None:
        kind = step["kind"]
        if kind == ASSAY:
            self.assays.setdefault(step["assay"].casefold(), []).append(step)
        elif kind == POOL:
            batch = self.batches[batch_key(step["batch"])] = BatchState(step, step)
            for number in step["runs"]:
                run = self.runs.setdefault(number, RunState(step))
                run.batches.append(batch)
                run.retest = None
        elif kind in (RESULTS, AMEND, WITHDRAW):
            self._follow_change(step, self.batches[batch_key(step["batch"])])

    def _follow_change(self, step: Step, batch: BatchState) -> None:
        if step["kind"] != WITHDRAW:
            batch.changes.append(step)
        elif batch.made.number in step["withdraws"]:
            batch.withdrawn = True
            self.runs.pop(batch.made.number, None)
            for run in self.runs.values():
                run.batches = [each for each in run.batches if each is not batch]
        else:
            batch.changes = [each for each in batch.changes if each.number not in step["withdraws"]]
        batch.waiting = step["waiting"]
        batch.papers = step if "workbook" in step.entry else batch.papers
        for number, figures in step["figures"].items():
            run = self.runs[int(number)]
            run.figures, run.retest = figures, step if figures["retests"] else None

    @property
    def next_number(self) -> int:
        return len(self.index.steps) + 1

    @property
    def waiting(self) -> list[BatchState]:
        """The batches that wait for results."""
        return [batch for batch in self.batches.values() if batch.waiting]

    def batch(self, name: str | None) -> BatchState:
        """The batch of this name; without one, the only one that waits for results."""
        names = listing((f'"{each.name}"' for each in self.waiting), last="or")
        if name is None:
            require(names, "No batch waits for results. Name one with --batch NAME.", "batch")
            require(len(self.waiting) == 1, f"Several batches wait. Say which with --batch NAME: {names}.", "batch")
            return self.waiting[0]
        found = self.batches.get(batch_key(name))
        if found is None:
            latest = listing(f'"{each.name}"' for each in list(self.batches.values())[:-6:-1]) or "none"
            raise PoolkitError(f'{self.folder} has no batch "{shorten(name)}". Its latest are: {latest}.', "batch")
        require(not found.withdrawn, f'The batch "{found.name}" was withdrawn.', "batch")
        return found

    def assay(self, name: str | None) -> Step:
        """The latest version of the assay of this name; without one, of the only assay."""
        names = listing((f'"{versions[-1]["assay"]}"' for versions in self.assays.values()), 20, last="or")
        if name is None:
            require(
                len(self.assays) == 1, f"The lab has several assays. Say which with --assay NAME: {names}.", "assay"
            )
            return next(iter(self.assays.values()))[-1]
        versions = self.assays.get(name.casefold()) or self.assays.get(Path(name).name.casefold().removesuffix(".toml"))
        if not versions:
            raise PoolkitError(f'{self.folder} has no assay "{shorten(name)}". Choose {names}.', "assay")
        return versions[-1]

    def assay_of(self, made: Step) -> Step:
        """The version of the assay that a batch or a run began with."""
        return self.assays[made["assay"].casefold()][int(made["version"]) - 1]

    def runs_of(self, assay: str) -> list[RunState]:
        """The runs of every version of an assay, the oldest first."""
        return [run for run in self.runs.values() if run.made["assay"].casefold() == assay.casefold()]

    def owns(self, path: Path) -> bool:
        """Whether a resolved path is in the journal, or one of the files beside it."""
        home = self.folder.resolve()
        first = path.relative_to(home).parts[:1] if path.is_relative_to(home) else ()
        return "".join(first).casefold() in (journal.JOURNAL, HEAD, INDEX, f"{INDEX}-journal", _LOCK, TICKS)

    def require_lock(self) -> None:
        """Refuse to change a folder that can only be looked at."""
        if self._no_lock:
            raise journal.unwritable(self.folder, self._no_lock)

    def take_in(self, step: Step) -> Step:
        """Bring the head, the index and the ledger up to a step that was just committed."""
        _note_last(self.folder, [step])
        self.index.add(step)
        self._follow(step)
        return step

    def record(self, draft: Draft) -> Step:
        """Add a step."""
        self.require_lock()
        return self.take_in(journal.commit(self.folder, draft, self.index.steps[-1] if self.index.steps else None))


def _note_last(folder: Path, steps: list[Step]) -> None:
    """A step stands without this. If the disk is full by now, the next command does it."""
    with suppress(PoolkitError):
        write_head(folder, Head.at(steps))


def _is_lab(folder: Path) -> bool:
    try:
        return (folder / HEAD).exists() or bool(journal.step_folders(folder))
    except OSError as error:
        raise PoolkitError(unreadable(folder, error)) from None


def _make_folder(folder: Path) -> None:
    """Any folder will do, unless a name that we need is taken. An empty lock is what a killed `new` leaves."""
    try:
        require(folder.is_dir() or not folder.exists(), f"{folder} is a file. Give a folder's name.")
        taken = [name for name in (INDEX, journal.JOURNAL) if (folder / name).exists()]
        taken += [_LOCK] if (folder / _LOCK).exists() and (folder / _LOCK).stat().st_size else []
        require(
            not taken or _is_lab(folder),  # another `new` may be ahead of this one
            f"{folder} is no lab folder, and has its own {listing(taken)}. Choose another folder.",
        )
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise journal.unwritable(folder, error) from None


@contextmanager
def locked(folder: Path, may_be_new: bool = False) -> Iterator[OSError | None]:
    """Hold a lab folder's lock. One that cannot be written to can be looked at without it: the cause is yielded."""
    from filelock import FileLock, Timeout

    if not _is_lab(folder):
        require(may_be_new, f'{folder} is no lab folder. Make one with "poolkit lab new FOLDER --assay FILE.toml".')
        _make_folder(folder)
    read_head(folder)  # a newer format is not touched at all
    with ExitStack() as stack:
        no_lock = None
        try:
            stack.enter_context(FileLock(folder / _LOCK, timeout=_PATIENCE))
        except Timeout:
            raise PoolkitError(f"{folder}: another step has been at work for {_PATIENCE} s. Try again later.") from None
        except OSError as error:
            no_lock = error
        else:
            if not _is_lab(folder):
                write_head(folder, Head())
            settle(folder)
        yield no_lock


@contextmanager
def opened(folder: Path, may_be_new: bool = False) -> Iterator[Ledger]:
    """The ledger of a lab folder, under its lock."""
    with locked(folder, may_be_new) as no_lock:
        head, folders = read_head(folder), journal.step_folders(folder)
        for fault in faults_of_order(folder, folders, head or Head()):
            raise PoolkitError(fault)
        require(folders or may_be_new, f'{folder} has no assay yet. Add one with "poolkit lab new".')
        with closing(Index(folder, [found[0] for found in folders.values()], may_write=not no_lock)) as index:
            if not no_lock and head != Head.at(index.steps):
                _note_last(folder, index.steps)
            yield Ledger(folder, index, no_lock)
