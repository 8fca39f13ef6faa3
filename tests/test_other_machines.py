"""Full disks, closed pipes and folders, signals, and a cluster."""

import errno
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import joblib
import pytest

import poolkit
from helpers import ROOT, need
from lab_days import new_lab
from poolkit import PoolkitError
from poolkit.registry.catalogue import catalogue
from poolkit.reports.output import write_file, write_folder

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full, signals and user ids")
NOBODY = 65534
PRINTING = """
import click
from poolkit.cli import main, terminal
main.command("table")(lambda: terminal.say_table(["a"], [["b"]]))
main.command("long")(lambda: terminal.say("x" * 100_000))
main()
"""
STOPPED = """
import atexit, os, sys
from poolkit.cli import main
from poolkit.reports.output import write_file
os.fsync = lambda _: os.kill(os.getpid(), int(sys.argv[1]))
atexit.register(print, "tidied")  # libraries remove their temporary files like this
main.command("write")(lambda: write_file("calls.csv", "new", force=True))
main(["write"])
"""


def printing(argument, **streams):
    done = subprocess.run(
        [sys.executable, "-c", PRINTING, argument], stderr=subprocess.PIPE, encoding="utf-8", **streams
    )
    return done.returncode, done.stderr


@on_linux
@pytest.mark.parametrize("argument", ["--help", "table", "long"])
def test_a_full_output_is_one_line_and_a_closed_pipe_none(argument):
    with Path("/dev/full").open("w") as full:
        assert printing(argument, stdout=full) == (1, "Error: The output cannot be written: No space left on device.\n")
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        assert printing(argument, stdout=pipe) == (1, "")


@on_linux
def test_a_command_runs_without_a_standard_output():
    assert printing("table", preexec_fn=lambda: os.close(1)) == (0, "")


@on_linux
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_command_that_is_stopped_while_it_writes_leaves_the_old_file_alone(tmp_path, name):
    number = int(getattr(signal, name))
    (tmp_path / "calls.csv").write_text("old", encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", STOPPED, str(number)],
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # the tests may run under nohup
    )
    assert (done.returncode, done.stdout, done.stderr.strip()) == (128 + number, "tidied\n", "Aborted!")
    assert {file.name: file.read_text("utf-8") for file in tmp_path.iterdir()} == {"calls.csv": "old"}


@contextmanager
def as_an_ordinary_user():
    """No folder is closed to root."""
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


@on_linux
@pytest.mark.parametrize("mode", [0o555, 0o000])
def test_a_read_only_or_closed_folder_is_called_so(mode):
    with as_an_ordinary_user(), tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        write_file(folder / "before.csv", "a", force=False)
        folder.chmod(mode)
        with pytest.raises(PoolkitError, match=r"calls\.csv: .* folder is read-only or closed to you"):
            write_file(folder / "calls.csv", "a", force=False)
        with pytest.raises(PoolkitError, match=r"demo: .* folder is read-only or closed to you"):
            write_folder(folder / "demo", {"calls.csv": b"a"}, force=False)


@pytest.mark.parametrize(
    ("owner", "step", "code", "advice"),
    [(os, "fsync", errno.ENOSPC, "Make room"), (Path, "replace", errno.EACCES, "open in another program")],
)
def test_a_full_disk_and_a_file_in_use_each_get_their_own_advice(tmp_path, monkeypatch, owner, step, code, advice):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(owner, step, fail)
    with pytest.raises(PoolkitError, match=advice):
        write_file(tmp_path / "calls.csv", "a", force=False)
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_is_in_use_is_not_called_lost(tmp_path, monkeypatch):
    lab = new_lab(tmp_path)

    def denied(*_, **__):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))

    monkeypatch.setattr(Path, "open", denied)
    for attempt in (lambda: poolkit.read_samples("a.csv"), lambda: lab.new("a.toml"), lab.status):
        with pytest.raises(PoolkitError, match=r"cannot be read: .* Is it open in another program, or protected\?$"):
            attempt()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it never ends under Wine, and was not tried on Windows")
def test_a_dask_cluster_simulates_with_a_plugin_file_as_this_process_does(tmp_path, request):
    need(find_spec("distributed"), "Dask")
    from distributed import Client, LocalCluster

    request.addfinalizer(catalogue.cache_clear)
    poolkit.load_plugin(ROOT / "examples/elisa/poolkit_elisa.py")
    design = poolkit.make_design(6, positives=1)
    options = {"model": "elisa", "prevalence": 0.1, "runs": 40}
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    )
    here = poolkit.simulate(design, **options)
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert poolkit.simulate(design, jobs=-1, **options) == here
        played = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(played.values()) > 0
