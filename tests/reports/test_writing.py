"""What holds for everything that is written: its permissions, its CSV fields, and plots that are drawn at once."""

import csv
import io
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib as mpl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import poolkit
from helpers import named
from poolkit.plugin import csv_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs Unix permissions")


def mode_of(path):
    return Path(path).stat().st_mode & 0o777


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o440])
def test_force_keeps_the_mode_of_a_file(cli, mode):
    lines = {
        "run.xlsx": "design --samples 12 --positives 1 -o run.xlsx",
        "list.csv": "export run.xlsx --format transfers -o list.csv",
    }
    Path("usual").touch()
    for name, line in lines.items():
        cli(line)
        assert mode_of(name) == mode_of("usual")
        Path(name).chmod(mode)
        cli(f"{line} --force")
        assert mode_of(name) == mode


@posix
def test_force_keeps_the_modes_in_a_folder(tmp_path):
    files = poolkit.new_plugin("mine", "noise", tmp_path)
    modes = {tmp_path / "mine": 0o700, **dict.fromkeys(files, 0o600)}
    for path, mode in modes.items():
        path.chmod(mode)
    poolkit.new_plugin("mine", "noise", tmp_path, force=True)
    assert {path: mode_of(path) for path in modes} == modes


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("label", ["a\rb", "a\nb", "a\r\nb", "a\r", "a\r=1+1"])
def test_a_line_break_stays_inside_its_field(label, newline):
    assert csv_text([[label, 1], [2, label]], newline) == f'"{label}",1{newline}2,"{label}"{newline}'


def rates(site):
    return poolkit.estimate_rates(
        pd.DataFrame({"site": site, "size": 5, "result": ["positive", "negative"]}), by="site"
    )


def test_a_groups_name_stays_inside_its_field():
    table = rates("a")
    table["site"] = "a\r=1+1"
    poolkit.write_rates(table, out := named("", "rates.csv"))
    assert [row[0] for row in csv.reader(io.StringIO(out.getvalue().decode(), newline=""))] == ["site", "a\r=1+1"]


def test_two_plots_at_once_are_as_each_is_alone(monkeypatch):
    """Unless something keeps it out, the second starts while the first is being drawn, and goes on after its end."""

    def plot(table):
        poolkit.write_rates(table, out := named("", "rates.svg"))
        return out.getvalue()

    def draw_slowly(figure, *arguments, **keywords):
        if first_began.is_set():
            second_began.set()
            first.result()
        else:
            first_began.set()
            second_began.wait(2)
        savefig(figure, *arguments, **keywords)

    north, south = rates("North"), rates("South")
    alone, before = [plot(north), plot(south)], mpl.rcParams["svg.fonttype"]
    first_began, second_began, savefig = threading.Event(), threading.Event(), Figure.savefig
    monkeypatch.setattr(Figure, "savefig", draw_slowly)
    with ThreadPoolExecutor(2) as threads:
        first = threads.submit(plot, north)
        assert first_began.wait(60)
        second = threads.submit(plot, south)
        assert [first.result(), second.result()] == alone
    assert mpl.rcParams["svg.fonttype"] == before
