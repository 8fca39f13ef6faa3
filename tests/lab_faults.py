"""A small lab in mid-week, and child processes in which something goes wrong at a chosen moment."""

import csv
import gc
import json
import os
import pickle
import shutil
import sys
import traceback
import warnings
from collections import Counter
from pathlib import Path

import pytest

import poolkit
from helpers import named
from lab_days import export, new_lab

SMALL = 'pool_size = 2\ncutoff = 38\nscale = "ct"\nplate = 12\nsample_plate = 6\nexport = ["labels"]\n'
KILLED = "killed"
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")


def midweek(home):
    """Monday's M3 and M4 are due for release, and M1 and M2 for a retest. Tuesday waits for its results."""
    lab = new_lab(home, bvd=SMALL)
    monday, tuesday = lab.pool(["M1", "M2", "M3", "M4"], name="Mon"), lab.pool(["T1", "T2"], name="Tue")
    lab.results(export(monday, ["M1"]), batch="Mon")
    (home / "tue.txt").write_bytes(export(tuesday, seed=1).getvalue())
    (home / "out").mkdir()
    return lab


def restored(original, home):
    """A fresh copy of a folder that holds a lab."""
    shutil.rmtree(home, ignore_errors=True)
    shutil.copytree(original, home)
    return poolkit.open_lab(home / "lab")


def answers(lab):
    """What the lab says of itself, without its own path and the time of day."""
    told = [lab.status(), *(lab.sample(each) for each in ("M1", "M3", "T1"))]
    for test in (test for each in told[1:] for test in each["tests"]):
        test["released"] = bool(test["released"])
    return json.dumps(told).replace(json.dumps(str(lab.folder))[1:-1], "")


def arrived(folder):
    """How often each sample stands in the CSV files of a folder."""
    texts = (path.read_text("utf-8-sig") for path in folder.glob("*.csv"))
    return Counter(row["sample"] for text in texts for row in csv.DictReader(text.splitlines()))


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


STEPS = {
    "new": lambda lab: lab.new(named("pool_size = 5", "other.toml")),
    "pool": lambda lab: lab.pool(named("sample\nW1\nW2\n"), name="Wed"),
    "results": lambda lab: lab.results(lab.folder.parent / "tue.txt"),
    "amend": lambda lab: lab.amend("Mon", drop="M3"),
    "withdraw": lambda lab: lab.withdraw("Mon"),
    "release": lambda lab: lab.release(lab.folder.parent / "out/first.csv"),
}


def started(work):
    """Do something in a forked child. Returns a function that waits for its answer, its exception or KILLED."""
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of pytest's own threads
        child = os.fork()
    if not child:
        try:
            gc.disable()  # it would touch, and so copy, all the parent's memory
            sys.dont_write_bytecode = True  # under a limit on file sizes, Python would keep half a .pyc
            try:
                outcome = work()
            except BaseException as error:
                error.add_note(traceback.format_exc())
                outcome = error
            with os.fdopen(writing, "wb") as stream:
                stream.write(pickle.dumps(outcome))
        finally:
            os._exit(0)
    os.close(writing)

    def wait():
        with os.fdopen(reading, "rb") as stream:
            data = stream.read()
        os.waitpid(child, 0)
        return pickle.loads(data) if data else KILLED

    return wait


def watch(home, meet):
    """In a child: call `meet` with the name of each operation that changes something under `home`, and its paths."""

    def hear(event, arguments):
        is_ours = arguments and isinstance(arguments[0], str | Path) and str(arguments[0]).startswith(str(home))
        if is_ours and event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            meet("open", str(arguments[0]))
        elif is_ours and event in ("os.mkdir", "os.rename", "os.remove", "sqlite3.connect"):
            meet(event.partition(".")[2], *map(str, arguments[: 2 if event == "os.rename" else 1]))

    def fsync(descriptor):  # no power is cut here, so it need not be waited for
        meet("fsync")

    def followed(rename):
        return lambda *paths: (rename(*paths), meet("renamed", *map(str, paths)))[0]

    os.fsync, os.rename, os.replace = fsync, followed(os.rename), followed(os.replace)
    sys.addaudithook(hear)
