"""`open_lab`, and a method for each of the lab's commands. Each does its work whole or not at all, under the lock."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from poolkit.core.errors import require
from poolkit.lab import checking, looking
from poolkit.lab.journal import RESULTS
from poolkit.lab.ledger import locked, opened

if TYPE_CHECKING:
    from poolkit.core.result import Result
    from poolkit.core.writers import Writer

File = str | os.PathLike[str] | IO[bytes]
Told = dict[str, Any]


def _checked(options: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    from poolkit.settings.resolver import Source, settings_for

    unknown = sorted(options.keys() - set(known))
    require(not unknown, f'There is no option "{"".join(unknown[:1])}" here. The rest is as the assay file says.')
    return dict(settings_for(options).layer(Source.GIVEN).options)


@dataclass(frozen=True)
class Lab:
    """A lab folder. Each method returns what its command prints with --json."""

    folder: Path

    def new(self, assay: File) -> Told:
        """Make the folder if need be, and add an assay file: a further assay, or by its name a new version of one."""
        from poolkit.lab.assays import add_assay, read_assay

        file, routine = read_assay(assay)
        with opened(self.folder, may_be_new=True) as ledger:
            return add_assay(ledger, file, routine)

    def pool(
        self,
        samples: Any = None,
        *,
        assay: str | None = None,
        matrix: File | None = None,
        export: Iterable[str] = (),
        **options: Any,
    ) -> Told:
        """Make a batch of new samples and of the assay's waiting retests.

        Parameters:
            samples: A sample list's file, or what `make_design` takes, or a run workbook to take in. None for a batch
                of retests alone.
            assay: Its name, if the lab has several.
            matrix: In place of `samples`, a file of the lab's own pools.
            export: The exporters whose files go with the workbook. Default: the assay's, or a bench sheet and labels.
            options: The batch's `name`, and those of `read_samples`, `make_design` and `lay_out`.

        Returns:
            The `batch`, its `workbook`, its other `files`, its `wells` and the `warnings`.
        """
        from poolkit.lab.pooling import pool
        from poolkit.settings.options import POOL_OPTIONS

        given = _checked(options | {"export": export}, POOL_OPTIONS)
        with opened(self.folder) as ledger:
            return pool(ledger, samples, matrix, assay, given)

    def results(
        self, *exports: File | Iterable[File], batch: str | None = None, force: bool = False, **options: Any
    ) -> Told:
        """Hand in a batch's results, and move every run on its plates on.

        Parameters:
            exports: The instrument's files, or the filled workbook. With none, the workbook in the folder is read.
            batch: Its name. Default: the one whose marks the files bear, or the only one that waits.
            force: Take an export that was used before, or is dated before its batch.
            options: Those of `read_results` and `decode` that say how to read the files.

        Returns:
            The `positives`, the number of new `final` calls and of `retests`, the `void_plates` and the `warnings`.
        """
        from poolkit.lab.handing_in import hand_in
        from poolkit.lab.user_files import UserFile
        from poolkit.settings.options import RESULTS_OPTIONS

        given = _checked(options, RESULTS_OPTIONS)
        sources: list[Any] = [file for each in exports for file in (each if isinstance(each, list | tuple) else [each])]
        files = list(map(UserFile.load, sources))
        with opened(self.folder) as ledger:
            return hand_in(ledger, files, batch, force, given)

    def amend(self, batch: str | None = None, **deviations: Any) -> Told:
        """Record what really happened to a batch, before or after its results. The keywords are those of `amend`."""
        from poolkit.lab.correcting import amend_batch

        with opened(self.folder) as ledger:
            return amend_batch(ledger, batch, deviations)

    def withdraw(self, batch: str, *, what: str = RESULTS, note: str = "") -> Told:
        """Withdraw a batch's "results", its latest "amend", or with "pool" the batch itself. `note` says why."""
        from poolkit.lab.correcting import withdraw

        with opened(self.folder) as ledger:
            return withdraw(ledger, batch, what, note)

    def release(
        self,
        output: File,
        *,
        format: str | Writer | None = None,
        by: str = "",
        assay: str | None = None,
        force: bool = False,
    ) -> Told:
        """Write the final calls that have not gone out, and corrections of those that have.

        Parameters:
            output: A path or a binary file.
            format: A writer or its spec. Default: as the output's name says.
            by: Who releases them.
            assay: Only this assay's.
            force: Overwrite a file that is there.

        Returns:
            How many were `released`, `corrected` and `held_back`, and the `warnings`.
        """
        from poolkit.lab.releasing import release

        with opened(self.folder) as ledger:
            return release(ledger, output, format, by, assay, force)

    def report(self, batch: str) -> Result:
        """The samples that a batch brought, as of all their rounds so far: what `decode` gives, for `write_report`."""
        from poolkit.lab.batches import Batch
        from poolkit.lab.replaying import latest, replay

        with opened(self.folder) as ledger:
            state = ledger.batch(batch)
            message = f'The batch "{state.name}" holds only retests. They are in the reports of their first batches.'
            require(state.made.number in ledger.runs, message, "batch")
            require(not state.waiting, f'The batch "{state.name}" still waits for results.', "batch")
            run = ledger.runs[state.made.number]
            last = max(index for index, each in enumerate(run.batches) if not each.waiting)
            return latest(replay(run, [Batch.load(each) for each in run.batches[: last + 1]]))

    def status(self) -> Told:
        """The number of `open` samples, what waits and since when, and each assay's recent figures."""
        with opened(self.folder) as ledger:
            return looking.status(ledger)

    def sample(self, id: str) -> Told:
        """An id's latest `call`, whether that is `final`, and the `history` of all its `tests`."""
        with opened(self.folder) as ledger:
            return looking.sample(ledger, str(id))

    def check(self) -> Told:
        """The `problems`: files of the journal that were changed or are missing. The index is built again."""
        with locked(self.folder) as no_lock:
            return checking.check(self.folder, may_write=not no_lock)


def open_lab(folder: str | os.PathLike[str]) -> Lab:
    """Work with a lab folder. Nothing is kept open between calls, so several programs can use one folder.

    Parameters:
        folder: Its path. `new` makes it.

    Returns:
        The lab, with a method for each command: new, pool, results, amend, withdraw, release, report, status, sample
        and check.

    Example:
        >>> import pathlib, poolkit
        >>> _ = pathlib.Path("bvd.toml").write_text("pool_size = 10")
        >>> lab = poolkit.open_lab("lab")
        >>> lab.new("bvd.toml")["version"]
        1
        >>> len(lab.pool(30, name="Monday")["wells"]), lab.status()["open"]
        (5, 30)
    """
    return Lab(Path(folder).absolute())
