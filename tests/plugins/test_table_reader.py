"""What an outside reader gets from poolkit.plugin."""

import doctest

import pytest

import poolkit
from helpers import named
from poolkit import PoolkitError
from poolkit.plugin import Layout, TableReader, heading_means, open_document
from poolkit.tables import grids, headings, layouts, table


class Cycler(TableReader):
    """Cycler 3000 results."""

    layouts = (Layout(marks=("Lamp",), well="Cavity", value=("Takeoff", "<ct>"), empty="invalid"),)


@pytest.mark.parametrize("heading", ["TAKE-OFF", "Crossing Point"])
def test_a_reader_of_five_lines_reads_wells_targets_and_what_is_no_result(heading):
    rows = "a01;on;N1;28,5;\nA1;on;RP;Undetermined;\nB1;on;N1;;\nC1;on;N1;30;yes\n"
    export = named(f"Cycler 3000\n\nCavity;Lamp;Target;{heading};Omit\n{rows}")
    assert [each.row()[1:] for each in poolkit.read_results(export, reader=Cycler())] == [
        ("A1", "N1", 28.5, "ok"),
        ("A1", "RP", None, "undetected"),
        ("B1", "N1", None, "invalid"),
        ("C1", "N1", None, "omitted"),
    ]


def test_it_recognises_only_files_with_its_marks():
    assert Cycler().recognises(open_document(named("Cavity,Lamp,Takeoff\nA1,on,25\n")))
    assert not Cycler().recognises(open_document(named("Cavity,Takeoff\nA1,25\n")))


def test_it_never_picks_one_of_two_results():
    with pytest.raises(PoolkitError, match='several columns could be the result: "Takeoff", "Cq"'):
        poolkit.read_results(named("Cavity,Lamp,Takeoff,Cq\nA1,on,25,26\n"), reader=Cycler())


def test_an_authors_slips_are_named():
    with pytest.raises(TypeError, match="marks must be a tuple"):
        Layout(marks="Lamp")
    with pytest.raises(ValueError, match="scale must be ct or signal"):
        Layout(marks=("Lamp",), scale="Ct")
    with pytest.raises(ValueError, match="<cq> is not a meaning"):
        heading_means("Cq", "<cq>")


@pytest.mark.parametrize("module", [grids, headings, layouts, table], ids=lambda module: module.__name__)
def test_the_docstrings_examples_hold(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
