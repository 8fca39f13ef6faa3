"""The stored formats: what each frozen workbook holds, the migration, and what a later poolkit may add."""

import hashlib
import io
import json

import pytest
from openpyxl import load_workbook

import poolkit
from helpers import ROOT, abi, named
from poolkit import PoolkitError
from poolkit.core.deviations import Deviation
from poolkit.core.run import Observation, Well
from poolkit.workbook.entries import steps_done
from poolkit.workbook.migration import migrated

FROZEN = ROOT / "tests/frozen"
NO_CT = "Undetermined"


def record_of(workbook):
    rows = list(load_workbook(workbook, read_only=True)["_poolkit"].values)
    return rows[0][1], json.loads("".join(value[1:] for key, value in rows if key == "run"))


def rewritten(change, *more_rows):
    """The frozen workbook of format 2, as another version might have written it."""
    _, stored = record_of(FROZEN / "format2.xlsx")
    change(stored)
    text = json.dumps(stored, separators=(",", ":"))
    book = load_workbook(FROZEN / "format2.xlsx")
    sheet = book["_poolkit"]
    sheet["B3"], sheet["B4"] = "sha256:" + hashlib.sha256(text.encode()).hexdigest(), "|" + text
    for row in more_rows:
        sheet.append(row)
    book.save(stream := io.BytesIO())
    return named(stream.getvalue(), "later.xlsx")


def export():
    cts = {"A1": (27, 28, 25), "B1": (36.5, 36.5, 25), "C1": (NO_CT, NO_CT, 25), "D1": (NO_CT, NO_CT, NO_CT)}
    targets = ("N1", "N2", "RNase P")
    return named(abi((well, "", *pair) for well, row in cts.items() for pair in zip(targets, row, strict=True)))


def test_the_frozen_workbook_of_format_2_opens_whole():
    run = poolkit.read_workbook(FROZEN / "format2.xlsx")
    (before,) = run.earlier
    first, second = before.design, run.design
    assert (first.samples, first.pools) == (("00123", "=1+1", "S03", "S04", "S05", "S06"), ("P01", "P02", "P03"))
    assert first.matrix.toarray().tolist() == [[1, 0, 0]] * 2 + [[0, 1, 0]] * 2 + [[0, 0, 1]] * 2
    places = ("A1", "B1", "C1", "D1", "E1", "F1")
    assert first.columns == {"plate": ("1",) * 6, "well": places, "site": ("north",) * 3 + ("süd",) * 3}
    assert (second.samples, second.pools) == (first.samples[:4], ("R2P01", "R2P02", "R2P03", "R2P04"))
    assert second.matrix.toarray().tolist() == [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    assert second.columns == {"plate": ("1",) * 4, "well": places[:4]}
    assert (first.construction, second.construction) == ("Dorfman pools of 2", "individual tests")
    for design in (first, second):
        assert design.model == "ct:sd=0.4,lod=40,efficiency=1,outliers=0.02,mean=27.3,spread=6.2,one_copy=38"
        assert design.noise == ("errors:sensitivity=0.98,specificity=0.999",)
        assert (design.guarantee, design.prevalence, design.stages, design.seed) == (None, 0.1, (), 3)
    pools = [Well(1, well, pool) for well, pool in zip(places, second.pools, strict=False)]
    assert run.wells == (*pools, Well(1, "A2", control="negative"), Well(1, "B2", control="positive"))
    assert (run.plate, run.sample_plate, run.volume, run.warnings, before.panel) == (24, 48, 12.5, (), ("",))
    assert before.observations == (
        Observation("P01", "positive", 29.25, "A1"),
        Observation("P02", "positive", None, "B1", faint=True),
        Observation("P03", "negative", None, "C1"),
    )
    assert run.settings == {
        "cutoff": (36,),
        "scale": "ct",
        "target": ("N1", "N2"),
        "rule": "all",
        "control_target": "RNase P",
        "positive_above": 0.99,
        "negative_below": 0.005,
    }
    assert second.routine.name == "flu.toml"
    assert second.routine.options == {
        "model": "ct:sd=0.4,one_copy=38",
        "noise": ("errors:sensitivity=0.98",),
        "reader": "abi",
        "encoding": "cp1250",
        "scale": "ct",
        "cutoff": (37,),
        "codes": ("negative", "positive"),
        "target": ("N1", "N2"),
        "rule": "all",
        "control_target": "RNase P",
        "positive_above": 0.99,
        "negative_below": 0.005,
        "plate": 24,
        "sample_plate": 48,
        "replicates": 1,
        "controls": 1,
        "volume": 12.5,
        "sample_volume": 200,
        "well_volume": 400,
        "max_pool_size": 4,
        "max_splits": 2,
        "max_rounds": 2,
        "min_sensitivity": 0.9,
    }
    result = poolkit.decode(run, poolkit.read_results(export(), run=run))
    assert result.positives == ("00123",)
    assert "S04" in result.retests  # its internal control failed
    assert result.record["cutoffs"] == "Ct below 36 is positive (as in the round before)"


def test_the_frozen_workbook_with_strokes_and_deviations_opens_whole():
    run = poolkit.read_workbook(FROZEN / "format2-strokes.xlsx")
    assert (run.title, run.plate, run.sample_plate) == ("Run Süd & Co, round 1", 384, 96)
    assert (run.volume, run.sample_volume, run.well_volume) == (5, 100, 60)
    assert run.deviations == (Deviation("renamed", "c", "C-2", "leak"), Deviation("dropped", "f", "", "leak"))
    strokes = [[(each.sample, each.source_well, each.well) for each in stroke.transfers] for stroke in run.strokes()]
    assert strokes == [
        [("00123", "A1", "A1"), ("=1+1", "B1", "C1")],
        [("C-2", "A2", "A1"), ("d", "B2", "C1")],
        [("e", "A3", "A1")],
        [("00123", "A1", "B1"), ("C-2", "A2", "B3"), ("e", "A3", "B5")],
        [("=1+1", "B1", "B1"), ("d", "B2", "B3")],
    ]
    assert (steps_done(run), run.design.guarantee.positives, run.entered.noticed) == ([0, 2], 1, ())
    result = poolkit.decode(run, poolkit.read_results(FROZEN / "format2-strokes.xlsx"))
    assert (result.positives, result.retests) == (("C-2",), ("f",))


def test_the_frozen_retest_in_racks_opens_whole():
    run = poolkit.read_workbook(FROZEN / "format2-racks.xlsx")
    (before,) = run.earlier
    assert (run.title, str(run.plate), str(run.sample_plate)) == ("Run XFN5VB, round 2", "3x5", "1x16")
    assert before.deviations == (Deviation("missed", "a", "B1"), Deviation("dropped", "d"))
    assert before.design.pools == ("P01", "P02", "P01 in B1")
    assert before.design.matrix.toarray().tolist() == [[1, 0, 0], [1, 0, 1], [0, 1, 0], [0, 0, 0]]
    assert [(each.sample, each.well) for each in run.transfers()] == [
        ("b", "A1"),
        ("b", "B1"),
        ("d", "C1"),
        ("d", "A2"),
    ]
    result = poolkit.decode(run, {"R2P01": ["negative"] * 2, "R2P02": ["positive"] * 2})
    assert (result.positives, result.retests) == (("a", "d"), ())


@pytest.mark.parametrize("file", sorted(FROZEN.glob("*.xlsx")), ids=lambda file: file.name)
def test_a_frozen_workbook_is_written_again_as_its_migration_says(file):
    version, old = record_of(file)
    poolkit.write_workbook(poolkit.read_workbook(file), again := io.BytesIO())
    written_version, written = record_of(again)
    expected = migrated(old, version)
    assert (version, written_version) == (int(file.name[6]), 2)
    kept = expected.keys() - {"needs", "seals", "amends"}
    assert [key for key in kept if written[key] != expected[key]] == []
    assert set(expected.get("amends", ())) <= set(written.get("amends", ()))


def test_the_summary_shows_what_the_round_before_overruled():
    poolkit.write_workbook(poolkit.read_workbook(FROZEN / "format2.xlsx"), again := io.BytesIO())
    summary = dict(row[:2] for row in load_workbook(again)["Summary"].values)
    assert (summary["Cut-off"], summary["Targets"]) == ("36, as in the round before (the file has 37)", "N1, N2")


def test_the_migration_of_format_1():
    same = {"design": "second", "wells": [[1, "A1", "R2P01", ""]], "volume": 5, "warnings": ["w"], "seals": {}}
    seen = [["P01", "positive", 30.0, "A1", "FluB"], ["P01", "negative", None, "A1", "FluA"]]
    old = same | {"plate": 384, "sample_plate": 24, "earlier": [["first", seen]]}
    plates = {"plate": {"rows": 16, "columns": 24}, "sample_plate": {"rows": 4, "columns": 6}}
    clear = [["P01", "positive", 30.0, "A1", "FluB", False], ["P01", "negative", None, "A1", "FluA", False]]
    first = {"design": "first", "panel": ["FluB", "FluA"], "observations": clear}
    assert migrated(old, 1) == same | plates | {"needs": [], "earlier": [first]}

    old |= {
        "rounds": [{"panel": ["RSV"], "faint": [["P02", "positive", None, "B1", "RSV"]]}],
        "settings": {"rule": "2"},
    }
    first |= {"panel": ["RSV"], "observations": [*clear, ["P02", "positive", None, "B1", "RSV", True]]}
    assert migrated(old, 1) == same | plates | {"needs": ["settings"], "earlier": [first], "settings": {"rule": "2"}}


def test_keys_that_a_reader_need_not_understand_are_passed_over():
    def add(stored):
        parts = [stored, stored["earlier"][0], stored["routine"]["options"], stored["seals"]["Pipetting"]]
        for part in (*parts, *(stored[key] for key in ("design", "plate", "settings"))):
            part["label"] = "Monday"

    run, frozen = (poolkit.read_workbook(each) for each in (rewritten(add, ["ticks", "0,1"]), FROZEN / "format2.xlsx"))
    assert (run.design.routine, run.settings, run.wells) == (frozen.design.routine, frozen.settings, frozen.wells)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"needs": ["routine", "dilutions"], "dilutions": []}, 'newer version of poolkit .it holds "dilutions"'),
        ({"sample_plate": {"rows": 3, "columns": 50}}, "newer version of poolkit .it has racks of 3x50"),
        ({"deviations": [["boiled", "S03"]]}, "edited or damaged"),
        ({"routine": {"name": "x", "options": {"cutoff": ["high"]}}}, "edited or damaged"),
        ({"needs": 5}, "edited or damaged"),
    ],
)
def test_a_workbook_that_would_be_decoded_wrongly_is_refused(change, said):
    with pytest.raises(PoolkitError, match=said):
        poolkit.read_workbook(rewritten(lambda stored: stored.update(change)))


def test_a_stored_routine_opens_no_file(tmp_path):
    (table := tmp_path / "t.csv").write_text("positives,no,yes\n0,1,0\n1,0,1\n", encoding="utf-8")
    run = poolkit.read_workbook(rewritten(lambda s: s["routine"]["options"].update(model=f"table:file={table}")))
    with pytest.raises(PoolkitError, match="names a file"):
        poolkit.make_design(8, assay=run.design.routine)


def test_a_stored_reader_that_is_not_installed_stops_nothing_that_can_be_read_without_it():
    run = poolkit.read_workbook(rewritten(lambda stored: stored["routine"]["options"].update(reader="ours")))
    assert 'the reader of flu.toml, "ours", cannot read it' in poolkit.read_results(export(), run=run).warnings[0]
    with pytest.raises(PoolkitError, match='no reader plugin "ours"'):
        poolkit.read_results(named("Cup,Gain,Onset\nA1,1,30"), run=run)
