"""The index: the journal's entries, and where each sample's latest row is. It is a cache, and can be deleted."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from poolkit.core.errors import require
from poolkit.core.progress import report
from poolkit.lab.journal import JOURNAL, RELEASE, RESTORE, Step, read_step, step_folders
from poolkit.lab.sample_rows import RETEST, SAMPLES, SampleRow

INDEX = "index.sqlite"
RELEASED = "released.json"
"""Of a release: the run, the sample and the verdict of each call that went out."""
_LAYOUT = 1
_TABLES = f"""
CREATE TABLE steps (number INTEGER PRIMARY KEY, folder TEXT, entry TEXT);
CREATE TABLE tests (
    run INTEGER, sample TEXT, step INTEGER, final INTEGER, gone INTEGER, verdict TEXT, fingerprint INTEGER,
    sent TEXT, sent_in INTEGER, due INTEGER, PRIMARY KEY (run, sample)
);
CREATE INDEX by_sample ON tests (sample);
CREATE INDEX still_open ON tests (run) WHERE NOT final;
CREATE INDEX to_release ON tests (run) WHERE due;
PRAGMA user_version = {_LAYOUT};
"""
_RECORD = """
INSERT INTO tests VALUES (?, ?, ?, ?, ?, ?, ?, NULL, NULL, 0) ON CONFLICT DO UPDATE SET
    step = excluded.step, final = excluded.final, gone = excluded.gone, verdict = excluded.verdict,
    fingerprint = excluded.fingerprint
"""
# A final call goes out unless it has. One that has, and no longer holds, is taken back as a retest.
_MARK_DUE = f"""
UPDATE tests SET due = CASE
    WHEN sent IS NULL THEN final AND NOT gone
    ELSE sent != verdict AND (final OR sent != '{RETEST}')
END WHERE run = ?
"""


class Test(NamedTuple):
    """One sample in one run, as the index knows it."""

    run: int
    sample: str
    step: int
    """The one that has its latest row."""
    final: bool
    gone: bool
    fingerprint: int
    sent_in: int | None
    """The step of its latest release."""
    due: bool


class Index:
    """The index of a lab folder, brought up to the journal. The caller holds the lock."""

    def __init__(self, lab: Path, connection: sqlite3.Connection) -> None:
        self._db = connection
        if self._db.execute("PRAGMA user_version").fetchone()[0] != _LAYOUT:
            self._db.executescript(f"BEGIN; {_TABLES} COMMIT;")
        rows = self._db.execute("SELECT folder, entry FROM steps ORDER BY number")
        self.steps = [Step(lab / JOURNAL / folder, json.loads(entry)) for folder, entry in rows]
        self._catch_up(lab)

    @classmethod
    def open(cls, lab: Path) -> Index:
        """One that is damaged or of another journal is built again; where none can be written, in memory."""
        for _ in range(2):
            with suppress(sqlite3.Error):
                return cls._in(lab, lab / INDEX)
            for name in (INDEX, f"{INDEX}-journal"):
                with suppress(OSError):
                    (lab / name).unlink()
        return cls._in(lab, ":memory:")

    @classmethod
    def _in(cls, lab: Path, file: Path | str) -> Index:
        connection = sqlite3.connect(file)
        try:
            return cls(lab, connection)
        except BaseException:
            connection.close()
            raise

    def close(self) -> None:
        self._db.close()

    def _catch_up(self, lab: Path) -> None:
        folders = step_folders(lab)
        for number in range(1, max([len(self.steps), *folders]) + 1):
            found = folders.get(number, [])
            older = f" If you went back to an older copy on purpose, delete {INDEX}." if number > len(folders) else ""
            require(found, f"{lab / JOURNAL}: step {number} is missing. {RESTORE}{older}")
            require(len(found) == 1, f"{lab / JOURNAL}: two steps have the number {number}, as if copies were merged.")
        if self.steps and read_step(folders[len(self.steps)][0]) != self.steps[-1]:
            raise sqlite3.DataError("the index is of another journal")
        with self._db:
            for number in range(len(self.steps) + 1, len(folders) + 1):
                report("Reading the journal", number, len(folders))
                self._add(read_step(folders[number][0]))

    def _add(self, step: Step) -> None:
        follows = step["previous"] == (self.steps[-1]["seal"] if self.steps else "")
        require(follows, f"{step.folder}: it does not follow the step before it. {RESTORE}")
        self._db.execute("INSERT INTO steps VALUES (?, ?, ?)", (step.number, step.folder.name, json.dumps(step.entry)))
        self.steps.append(step)
        runs = set()
        for run, stored in step.data(SAMPLES).items() if SAMPLES in step["files"] else ():
            rows = (SampleRow(*cells) for cells in stored["rows"])
            cells = ((run, row.sample, step.number, row.final, row.gone, row.verdict, row.fingerprint) for row in rows)
            self._db.executemany(_RECORD, cells)
            runs.add(int(run))
        if step["kind"] == RELEASE:
            sent = [(verdict, step.number, run, sample) for run, sample, verdict in step.data(RELEASED)]
            self._db.executemany("UPDATE tests SET sent = ?, sent_in = ? WHERE run = ? AND sample = ?", sent)
            runs |= {run for _, _, run, _ in sent}
        self._db.executemany(_MARK_DUE, [(run,) for run in runs])

    def add(self, step: Step) -> None:
        """Take in a step that was just committed. If the disk is full by now, the next opening does."""
        with suppress(sqlite3.Error), self._db:
            self._add(step)

    def _tests(self, condition: str, *values: object) -> list[Test]:
        query = f"SELECT {', '.join(Test._fields)} FROM tests WHERE {condition} ORDER BY run, rowid"
        return [Test(*row) for row in self._db.execute(query, values)]

    def of_run(self, run: int) -> list[Test]:
        """A run's samples, in the order of its list."""
        return self._tests("run = ?", run)

    def of_sample(self, sample: str) -> list[Test]:
        """An id's tests, the oldest first."""
        return self._tests("sample = ?", sample)

    def still_open(self) -> list[Test]:
        """The samples that have no final call."""
        return self._tests("NOT final")

    def due(self) -> list[Test]:
        """The calls and corrections that have not gone out."""
        return self._tests("due")

    def rows_of(self, tests: Iterable[Test]) -> list[tuple[SampleRow, dict[str, Any]]]:
        """Each one's latest row, with what its step says of the whole run."""
        stored: dict[tuple[int, int], tuple[dict[str, SampleRow], dict[str, Any]]] = {}
        found = []
        for test in tests:
            if (test.step, test.run) not in stored:
                for run, own in self.steps[test.step - 1].data(SAMPLES).items():
                    stored[test.step, int(run)] = {cells[0]: SampleRow(*cells) for cells in own.pop("rows")}, own
            rows, about = stored[test.step, test.run]
            found.append((rows[test.sample], about))
        return found
