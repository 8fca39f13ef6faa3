"""Loading a plugin file again after it was edited."""

import os
from pathlib import Path

import pytest

import poolkit
from poolkit import PluginError

SOURCE = """
from poolkit.plugin import OutcomeModel, hookimpl

class Mine(OutcomeModel):
    def likelihood(self, positives, size, total):
        return (1 - {seen}, {seen}) if positives else (1, 0)

@hookimpl
def register_models(register):
    for name in {names}:
        register(name, Mine)
"""
pytestmark = pytest.mark.usefixtures("cli")


def write(seen=1.0, names=("mine",), more=""):
    """Every version of the file has the same time, as when it is saved twice in a second."""
    Path("mine.py").write_text(SOURCE.format(seen=seen, names=names) + more, encoding="utf-8")
    os.utime("mine.py", (1e9, 1e9))


def load(**edits):
    write(**edits)
    poolkit.load_plugin("mine.py")


def own_plugins():
    return [info for info in poolkit.list_plugins() if info.package == "mine.py"]


def prevalence():
    """Of 100 samples that were tested alone, 20 read positive."""
    return poolkit.prevalence_from_counts([(1, 100, 20)], model="mine").estimate


def test_an_edit_of_the_same_length_and_time_is_taken(monkeypatch):
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    load(seen=1.0)
    assert prevalence() == pytest.approx(0.2, abs=0.01)
    load(seen=0.5)
    assert prevalence() == pytest.approx(0.4, abs=0.01)


def test_an_unchanged_file_is_not_run_again():
    load()
    first = own_plugins()
    load()
    assert own_plugins() == first


def test_what_an_edit_removes_is_gone_with_its_problems():
    load(names=("mine", "other", "agt"))
    assert "clashes" in poolkit.plugin_problems()[0]
    load(names=("mine", "third"))
    assert [info.name for info in own_plugins()] == ["mine", "third"]
    assert poolkit.plugin_problems() == ()


@pytest.mark.parametrize(
    "edit", [{"more": "def broken("}, {"names": ("other",), "more": "    raise KeyError"}, {"names": ("agt",)}]
)
def test_an_edit_that_fails_to_load_leaves_all_as_it_was(edit):
    load()
    before = poolkit.list_plugins(), poolkit.plugin_problems()
    with pytest.raises(PluginError, match=r"mine\.py"):
        load(seen=0.5, **edit)
    assert (poolkit.list_plugins(), poolkit.plugin_problems()) == before
    assert prevalence() == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_simulation_uses_the_version_that_was_last_loaded(jobs):
    def missed():
        simulated = poolkit.simulate(design, model="mine", noise="none", runs=40, rounds=1, jobs=jobs)
        return 1 - simulated.figures["sensitivity"].value

    design = poolkit.make_design(10, prevalence=0.3, construction="dorfman:size=1")
    load(seen=1.0)
    write(seen=0.5)
    assert missed() == 0
    poolkit.load_plugin("mine.py")
    assert missed() == pytest.approx(0.5, abs=0.15)
