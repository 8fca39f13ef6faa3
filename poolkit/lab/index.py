"""The index: the journal's entries, and where each sample's latest row is. It is a cache, and can be deleted."""

from __future__ import annotations

import json
import os
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from poolkit.core.errors import require
from poolkit.core.progress import report
from poolkit.lab.journal import RELEASE, RESTORE, Step, read_step
from poolkit.lab.sample_rows import RETEST, SAMPLES, SampleRow

INDEX = "index.sqlite"
RELEASED = "released.json"
"""Of a release: the run, the sample and the verdict of each call that went out."""
_LAYOUT, _PAGE = 1, 4096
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
INSERT INTO tests VALUES (?, ?, ?, ?, ?, ?, ?, NULL, NULL, 0) ON CONFLICT (run, sample) DO UPDATE SET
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


def _whole(file: Path) -> Path:
    """Refuse a file that ends within a page: SQLite would read the rest as zeros, and say nothing."""
    with suppress(OSError):
        if file.stat().st_size % _PAGE:
            raise sqlite3.DataError("the index was cut short")
    return file


def remove_index(lab: Path) -> None:
    """Delete the index, where that can be done. The caller holds the lock."""
    for name in (INDEX, f"{INDEX}-journal"):
        with suppress(OSError):
            (lab / name).unlink()


class Index:
    """The index of a lab folder, brought up to its steps' folders. It is only written to under the lock.

    Whenever it proves damaged, stale or of another journal, it is built again; if that fails, in memory.
    """

    def __init__(self, lab: Path, folders: Sequence[Path], may_write: bool) -> None:
        self._lab, self._folders = lab, list(folders)
        self._ways = [self._as_it_is, self._anew] if may_write else [self._to_read]
        self._is_last_resort = False
        self.steps: list[Step] = []
        self._connect()

    def _as_it_is(self) -> sqlite3.Connection:
        return sqlite3.connect(_whole(self._lab / INDEX))

    def _anew(self) -> sqlite3.Connection:
        remove_index(self._lab)
        return self._as_it_is()

    def _to_read(self) -> sqlite3.Connection:
        """A copy, which no step that is at work meanwhile can change."""
        uri = f"file:{quote(os.fsencode(_whole(self._lab / INDEX)), safe='')}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True)) as stored:
            stored.backup(copy := sqlite3.connect(":memory:"))
        return copy

    def _connect(self) -> None:
        """Take the next way that works."""
        while self._ways:
            with suppress(sqlite3.Error, json.JSONDecodeError):
                return self._start(self._ways.pop(0)())
        self._is_last_resort = True
        return self._start(sqlite3.connect(":memory:"))

    def _start(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        try:
            self._catch_up()
        except BaseException:
            connection.close()
            raise

    def close(self) -> None:
        self._db.close()

    def _catch_up(self) -> None:
        if not self._db.execute("SELECT 1 FROM sqlite_master").fetchall():
            self._db.executescript(f"PRAGMA page_size = {_PAGE}; BEGIN; {_TABLES} COMMIT;")
        if self._db.execute("PRAGMA user_version").fetchone()[0] != _LAYOUT:
            raise sqlite3.DataError("the index has another layout")
        rows = self._db.execute("SELECT folder, entry FROM steps ORDER BY number").fetchall()
        known = self._folders[: len(rows)]
        self.steps = [Step(folder, json.loads(entry)) for folder, (_, entry) in zip(known, rows, strict=False)]
        is_ours = [name for name, _ in rows] == [folder.name for folder in known]
        if not is_ours or (known and read_step(known[-1]) != self.steps[-1]):
            raise sqlite3.DataError("the index is of another journal")
        with self._db:
            for folder in self._folders[len(known) :]:
                report("Reading the journal", len(self.steps) + 1, len(self._folders))
                self._add(read_step(folder))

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
        """Take in a step that was just committed."""
        self._folders.append(step.folder)
        try:
            with self._db:
                self._add(step)
        except sqlite3.Error:
            self.close()
            self._connect()

    def _tests(self, condition: str, *values: object) -> list[Test]:
        query = f"SELECT {', '.join(Test._fields)} FROM tests WHERE {condition} ORDER BY run, rowid"
        while True:
            try:
                return [Test(*row) for row in self._db.execute(query, values)]
            except sqlite3.Error:  # damage may lie in a page that only this query reads
                if self._is_last_resort:
                    raise
            self.close()
            self._connect()

    def of_run(self, run: int) -> list[Test]:
        """A run's samples, in the order of its list."""
        return self._tests("run = ?", run)

    def of_sample(self, sample: str) -> list[Test]:
        """An id's tests, the oldest first."""
        return self._tests("sample = ?", sample.encode(errors="backslashreplace").decode())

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
