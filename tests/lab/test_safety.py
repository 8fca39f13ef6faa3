"""Each step is whole or absent: when it is killed, when the disk is full, and when others work at the same time."""

import errno
import gc
import io
import os
import re
import shutil
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import pytest

import poolkit
from helpers import named
from lab_days import released
from lab_faults import KILLED, SMALL, STEPS, answers, arrived, files_in, midweek, needs_fork, restored, started, watch
from poolkit import PoolkitError

pytestmark = needs_fork
FINAL_AFTER = {"results": ["M3", "M4", "T1", "T2"], "amend": ["M4"], "withdraw": []}
DUE = ["M3", "M4"]
FULL = OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return midweek(tmp_path_factory.mktemp("original")).folder.parent


@pytest.fixture
def lab(original, tmp_path):
    return restored(original, tmp_path / "home")


def kill(seen, point):
    if len(seen) == point:
        os._exit(9)


def interrupt(seen, point):
    if len(seen) == point:
        raise KeyboardInterrupt


def fill_the_disk(seen, point):
    if len(seen) >= point and seen[-1] in ("open", "fsync", "mkdir", "rename"):
        raise FULL


def fail_once(seen, point):
    if len(seen) == point:
        fill_the_disk(seen, point)


def with_fault(step, lab, fault, point):
    """The step's outcome, and whether it came as far as that operation."""

    def work():
        seen = []
        watch(lab.folder.parent, lambda name, *paths: (seen.append(name), fault(seen, point)))
        try:
            return step(lab), len(seen) >= point
        except (PoolkitError, KeyboardInterrupt) as error:
            return error, True

    outcome = started(work)()
    if isinstance(outcome, BaseException):
        raise outcome
    return (KILLED, True) if outcome == KILLED else outcome


class Judge:
    """Knows the lab before and after a step that nothing disturbed."""

    def __init__(self, name, lab):
        self.name, self.before = name, answers(lab)
        STEPS[name](lab)
        self.after = answers(lab)
        assert self.after != self.before
        self.verdicts, self.seen = set(), set()

    def __call__(self, lab, outcome):
        files = files_in(lab.folder.parent)
        left = frozenset((re.sub(r"(\.draft-|\.poolkit-)\w+", r"\1", name), len(files[name])) for name in files)
        if (left, str(outcome)) in self.seen:  # many points leave the very same behind
            return
        self.seen.add((left, str(outcome)))
        out, now = lab.folder.parent / "out", answers(lab)
        assert now in (self.before, self.after)
        is_whole = now == self.after
        if isinstance(outcome, PoolkitError):
            assert (is_whole, "No space left" in str(outcome) or "File too large" in str(outcome)) == (False, True)
            assert list(out.iterdir()) == []
        assert is_whole or not isinstance(outcome, dict)
        assert bool(arrived(out)) == (is_whole and self.name == "release")
        told = lab.release(out / "second.csv")
        assert arrived(out) == Counter(FINAL_AFTER.get(self.name, DUE) if is_whole else DUE)
        checked = lab.check()
        assert (told["warnings"], checked["problems"], checked["warnings"]) == ([], [], [])
        assert not (told["released"] and list(lab.folder.glob("journal/.*")))
        self.verdicts.add(is_whole)


CASES = [*((name, fault) for name in STEPS for fault in (kill, interrupt, fill_the_disk)), ("release", fail_once)]


@pytest.mark.parametrize(("name", "fault"), CASES, ids=lambda each: getattr(each, "__name__", each))
@pytest.mark.slow
def test_a_step_is_whole_or_absent_whichever_operation_goes_wrong(original, lab, name, fault):
    judge = Judge(name, lab)
    for point in count(1):
        restored(original, lab.folder.parent)
        outcome, was_reached = with_fault(STEPS[name], lab, fault, point)
        if not was_reached:
            break
        judge(lab, outcome)
    assert judge.verdicts == {False, True}


@pytest.mark.parametrize("fault", [kill, interrupt, fill_the_disk])
def test_a_folder_that_was_never_finished_can_be_made_again(tmp_path, fault):
    lab = poolkit.open_lab(tmp_path / "lab")
    for point in count(1):
        shutil.rmtree(lab.folder, ignore_errors=True)
        outcome, was_reached = with_fault(STEPS["new"], lab, fault, point)
        if not was_reached:
            break
        told = STEPS["new"](lab)
        assert (told["version"], lab.check()["problems"]) == (1, [])
        if isinstance(outcome, dict | PoolkitError):
            assert told["added"] == isinstance(outcome, PoolkitError)
    assert point > 10


@pytest.mark.parametrize("name", STEPS)
def test_a_limit_on_the_size_of_files_meets_sqlite_and_temporary_files_too(original, lab, name):
    resource, judge = pytest.importorskip("resource"), Judge(name, lab)

    def work(limit):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
        return STEPS[name](lab)

    for limit in (0, 300, 5000, 20_000, 40_000):
        restored(original, lab.folder.parent)
        outcome = started(partial(work, limit))()
        assert isinstance(outcome, dict | PoolkitError), outcome
        judge(lab, outcome)
    assert judge.verdicts == {False, True}


@pytest.mark.parametrize("limit", [300, 5000])
def test_no_room_for_a_workbooks_temporary_files_prints_no_traceback(lab, limit):
    resource = pytest.importorskip("resource")

    def work():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
        printed = []
        sys.unraisablehook = printed.append
        with pytest.raises(PoolkitError, match="temporary files"):
            STEPS["pool"](lab)
        gc.collect(0)
        return list(map(repr, printed))

    assert started(work)() == []


def test_a_step_that_the_index_had_no_room_for_still_names_its_corrections(lab):
    resource = pytest.importorskip("resource")
    released(lab)

    def work():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
        return STEPS["amend"](lab)

    assert "A released call has changed: M3" in started(work)()["warnings"][0]


def release_killed(lab, target, moment):
    """Kill a release just before its file is put in place ("rename"), or just after ("renamed")."""

    def work():
        watch(lab.folder.parent, lambda name, *paths: name == moment and paths[1] == str(target) and os._exit(9))
        return lab.release(target)

    assert started(work)() == KILLED


def test_a_killed_release_overwrites_nothing_later_and_can_be_repeated(lab):
    target = lab.folder.parent / "out/calls.csv"
    release_killed(lab, target, "rename")
    target.write_text("somebody else's", encoding="utf-8")
    assert (lab.status()["waiting_for_release"]["calls"], files_in(target.parent)) == (
        2,
        {"calls.csv": b"somebody else's"},
    )
    lab.release(target, force=True)
    assert arrived(target.parent) == Counter(DUE)


def test_one_who_overwrites_a_release_with_an_empty_one_is_told_where_its_calls_are(lab):
    target = lab.folder.parent / "out/calls.csv"
    release_killed(lab, target, "renamed")
    sent, (warning,) = target.read_bytes(), lab.release(target, force=True)["warnings"]
    (copy,) = lab.folder.glob("journal/*/sent-calls.csv")
    assert (str(copy) in warning, copy.read_bytes()) == (True, sent)


def test_a_copy_delivers_nothing_and_leaves_the_originals_release_alone(lab, tmp_path):
    out = lab.folder.parent / "out"
    release_killed(lab, out / "calls.csv", "rename")
    copy, left = poolkit.open_lab(shutil.copytree(lab.folder, tmp_path / "copy")), files_in(out)
    assert (copy.status()["waiting_for_release"]["calls"], files_in(out)) == (2, left)
    lab.release(out / "calls.csv")
    assert (arrived(out), list(files_in(out)), list(copy.folder.glob("*.csv"))) == (Counter(DUE), ["calls.csv"], [])


@pytest.mark.parametrize("moment", ["rename", "renamed"])
def test_a_killed_release_into_the_lab_folder_is_settled_after_a_move(lab, tmp_path, moment):
    release_killed(lab, lab.folder / "first.csv", moment)
    moved = poolkit.open_lab(lab.folder.rename(tmp_path / "moved"))
    assert moved.release(moved.folder / "second.csv")["warnings"] == []
    assert arrived(moved.folder) == Counter(DUE)


@pytest.mark.parametrize("moment", ["rename", "renamed"])
def test_a_killed_release_of_which_no_trace_is_found_is_named_until_somebody_has_looked(lab, moment):
    out = lab.folder.parent / "out"
    release_killed(lab, out / "calls.csv", moment)
    next(out.iterdir()).unlink()
    STEPS["new"](lab)
    told = lab.release(out / "next.csv")
    assert (told["released"], "sent-calls.csv" in told["warnings"][0]) == (0, True)
    assert lab.check()["warnings"] == told["warnings"]
    next(lab.folder.glob("journal/*/unfinished.json")).unlink()
    assert lab.check()["warnings"] == []


def test_a_release_to_a_stream_that_fails_is_not_recorded(lab):
    class Full(io.BytesIO):
        def flush(self):
            raise FULL

    with pytest.raises(OSError, match="No space"):
        lab.release(Full())
    assert [row["sample"] for row in released(lab)] == DUE


def in_processes(*works):
    return [wait() for wait in [started(work) for work in works]]


def in_threads(*works):
    with ThreadPoolExecutor(len(works)) as threads:
        return [each.exception() or each.result() for each in [threads.submit(work) for work in works]]


def split(outcomes):
    """The answers, and the messages of those who were refused."""
    assert {type(each) for each in outcomes} <= {dict, PoolkitError}, outcomes
    return [each for each in outcomes if isinstance(each, dict)], [
        str(each) for each in outcomes if isinstance(each, PoolkitError)
    ]


@pytest.mark.parametrize("at_once", [in_processes, in_threads])
def test_steps_at_the_same_time_do_not_mix(lab, at_once):
    out = lab.folder.parent / "out"
    done, refused = split(at_once(*(partial(lab.pool, [f"{each}1", f"{each}2"]) for each in "XYY")))
    assert (sorted(each["retests"] for each in done), len({each["batch"] for each in done})) == ([0, 2], 2)
    assert ["still open" in each for each in refused] == [True]

    done, refused = split(at_once(*[partial(lab.results, lab.folder.parent / "tue.txt", batch="Tue")] * 2))
    assert (len(done), ["has its results already" in each for each in refused]) == (1, [True])

    done, _ = split(at_once(*(partial(lab.release, out / f"{number}.csv") for number in range(3))))
    assert (sorted(each["released"] for each in done), arrived(out)) == ([0, 0, 4], Counter(FINAL_AFTER["results"]))
    assert (lab.status()["open"], lab.check()["problems"]) == (6, [])


@pytest.mark.parametrize("at_once", [in_processes, in_threads])
def test_several_can_make_one_folder_at_the_same_time(tmp_path, at_once):
    lab = poolkit.open_lab(tmp_path / "lab")
    done, refused = split(at_once(*(partial(lab.new, named(SMALL, f"{name}.toml")) for name in "aabc")))
    assert (refused, sum(each["added"] for each in done), lab.check()["steps"]) == ([], 3, 3)


def test_a_workbook_that_is_open_in_excel_blocks_nothing(lab):
    stale = lab.folder / "journal/.draft-left"  # even one of a step that was killed
    stale.mkdir()
    (stale / "batch-Wed.xlsx").touch()
    held = list(lab.folder.glob("journal/*/*.xlsx"))
    for path in held:
        path.with_name(f"~${path.name}").write_text("Kim", encoding="utf-8")
        path.with_name(f".~lock.{path.name}#").write_text("Kim", encoding="utf-8")
    closed = {*map(str, held), *(str(path.parent) for path in held)}

    def refuse(event, arguments):
        paths = set(map(str, arguments[:2])) if event in ("open", "os.rename", "os.remove") else set()
        is_sweep = event == "os.remove" and "batch-Wed.xlsx" in paths
        if is_sweep or paths & (set(map(str, held)) if event == "open" else closed):
            raise PermissionError(errno.EACCES, "Permission denied")

    def work():
        sys.addaudithook(refuse)
        lab.amend("Tue", drop="T2")
        told = {name: STEPS[name](lab) for name in ("results", "pool", "release", "amend", "withdraw")}
        return told["results"]["warnings"], lab.check()

    notes, checked = started(work)()
    assert ("entered there alone do not count" in notes[0], checked["problems"]) == (True, [])
    assert ["was not checked" in each for each in checked["warnings"]] == [True, True]
    assert (lab.check()["warnings"], arrived(lab.folder.parent / "out")) == ([], Counter([*DUE, "T1"]))


def test_a_release_over_a_file_that_is_open_in_excel_is_refused_and_stays_due(lab):
    target = lab.folder.parent / "out/calls.csv"
    target.write_text("yesterday", encoding="utf-8")

    def refuse(name, *paths):
        if name == "rename" and paths[1] == str(target):
            raise PermissionError(errno.EACCES, "Permission denied")

    error = started(lambda: (watch(target.parent, refuse), lab.release(target, force=True)))()
    assert ("Is it open in another program" in str(error), files_in(target.parent)) == (
        True,
        {"calls.csv": b"yesterday"},
    )
    assert [row["sample"] for row in released(lab)] == DUE
