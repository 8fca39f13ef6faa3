"""Sheets that are as poolkit wrote them are not parsed, and any other is."""

import hashlib
import zipfile
from pathlib import Path

import pytest

import poolkit
from poolkit.workbook.as_written import open_changed_sheets


def rewrite(member, old, new):
    """Change one part of run.xlsx, and leave the others as they are."""
    with zipfile.ZipFile("run.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[member]
    parts[member] = parts[member].replace(old, new)
    with zipfile.ZipFile("run.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def parsed():
    return [sheet.name for sheet in open_changed_sheets("run.xlsx").sheets]


def test_the_maps_and_lists_of_an_untouched_workbook_are_passed_over(run):
    assert parsed() == ["Summary", "Results", "Deviations", "_poolkit"]
    read = poolkit.read_workbook("run.xlsx")
    assert read.design.samples == run.design.samples
    assert read.source == ("run.xlsx", hashlib.sha256(Path("run.xlsx").read_bytes()).hexdigest())


def test_an_edit_is_noticed_though_the_rest_of_the_file_is_untouched(run):
    rewrite("xl/worksheets/sheet4.xml", b"MARCH1", b"MARCH2")
    with pytest.raises(poolkit.PoolkitError, match=r"Pipetting.*were edited"):
        poolkit.read_workbook("run.xlsx")


def test_without_its_note_a_workbook_is_parsed_whole(run):
    rewrite("docProps/core.xml", b"poolkit-sheets:", b"")
    assert parsed()[1:5] == ["Pool plates", "Sample plates", "Pipetting", "Pipetting by pool"]
