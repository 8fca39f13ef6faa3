"""A lab's days: pool, results, release."""

import json
from collections import Counter

import numpy as np
import openpyxl
import pytest

import poolkit
from helpers import ROOT, named, results_csv
from lab_days import BVD, PANEL, calls_in, export, ids, new_lab, released, samples_in
from poolkit import PoolkitError


@pytest.fixture
def lab(tmp_path):
    return new_lab(tmp_path)


def test_two_days_in_the_terminal(cli, tmp_path):
    def answer(command, **how):
        return json.loads(cli(f"lab {command} --json", **how).stdout)

    def hand_in(batch, seed):
        (tmp_path / "export.txt").write_bytes(export(batch, ["M013"], seed=seed).getvalue())
        return cli("lab results lab export.txt").stdout

    (tmp_path / "bvd.toml").write_text(BVD, encoding="utf-8")
    (tmp_path / "mon.csv").write_text(
        "sample,owner\n" + "".join(f"{each},Miller\n" for each in ids("M", 30)), encoding="utf-8"
    )
    (tmp_path / "tue.csv").write_text("\n".join(ids("T", 20)), encoding="utf-8")
    cli("lab new lab --assay bvd.toml")
    monday = answer("pool lab mon.csv --name Mon")
    assert (monday["batch"], len(poolkit.read_workbook(monday["workbook"]).wells)) == ("Mon", 5)
    assert "10 samples for the next batch" in hand_in(monday, 1)
    assert (answer("status lab")["open"], "20 calls" in cli("lab release lab -o mon.out.csv --by Kim").stdout) == (
        10,
        True,
    )

    tuesday = answer("pool lab tue.csv --name Tue")
    assert samples_in(tuesday) == [ids("T", 20)[:10], ids("T", 20)[10:], *([each] for each in ids("M", 20)[10:])]
    assert [(each["well"], each["control"]) for each in tuesday["wells"][-2:]] == [
        ("E2", "negative"),
        ("F2", "positive"),
    ]
    first_retest = next(
        each for each in poolkit.read_workbook(tuesday["workbook"]).transfers() if each.sample == "M011"
    )
    assert (first_retest.source_plate, first_retest.source_well) == ("Mon rack 1", "C2")
    assert "Tue (bvd), 20 new samples and 10 retests" in cli("lab status lab").stdout
    assert [each["outcome"] for each in answer("sample lab M013")["history"]] == ["positive", "waiting"]

    assert "M013" in hand_in(tuesday, 2)
    told = answer("sample lab M013")
    assert (told["call"], told["final"]) == ("positive", True)
    assert [(each["batch"], each["pool_size"], each["well"]) for each in told["history"]] == [
        ("Mon", 10, "B1"),
        ("Tue", 1, "E1"),
    ]
    cli("lab release lab -o tue.out.csv")
    lines = (tmp_path / "tue.out.csv").read_text("utf-8-sig").splitlines()
    assert (lines[0], len(lines)) == ("sample,call,tested,pools,pool_size,value,batch,date,corrected,owner", 31)
    assert lines[3].startswith("M013,positive,alone,P02,10,2")
    assert "by Kim, in mon.out.csv" in cli("lab sample lab M001").stdout
    cli("lab report lab --batch Mon -o mon.html")
    assert ("M013" in (tmp_path / "mon.html").read_text("utf-8"), answer("check lab")["problems"]) == (True, [])


@pytest.mark.slow
def test_in_a_fortnight_every_sample_leaves_exactly_once_with_the_right_call(tmp_path):
    lab, rng = new_lab(tmp_path, bvd=BVD, resp=PANEL), np.random.default_rng(14)
    bvd, panel, everybody, gone_out, last_export = set(), {"FluA": set(), "RSV": set()}, [], [], None

    def some(samples):
        return {each for each in samples if rng.random() < 0.03}

    for day in range(1, 15):
        notches, swabs = (ids(f"{kind}{day}-", int(rng.integers(25, 60))) if day <= 10 else None for kind in "BR")
        everybody += (notches or []) + (swabs or [])
        bvd |= some(notches or []) | ({"B4-007"} if day == 4 else set())
        for target in panel:
            panel[target] |= some(swabs or [])
        waiting = {each["assay"] for each in lab.status()["waiting_for_retest"]}
        batches = [
            (lab.pool(samples, assay=assay, name=f"{assay}{day}"), truth)
            for assay, samples, truth in (("bvd", notches, bvd), ("resp", swabs, panel))
            if samples or assay in waiting
        ]
        for number, (batch, truth) in enumerate(batches):
            assert len({sample[0] for well in samples_in(batch) for sample in well}) == 1, "one assay to a plate"
            seed = 10 * day + number
            if (day, number) == (4, 0):  # a positive tube leaks
                batch = lab.amend(batch["batch"], drop="B4-007")
            if (day, number) == (6, 0):  # yesterday's export, under another name
                with pytest.raises(PoolkitError, match="was used for the batch"):
                    lab.results(named(last_export, "today.txt"), batch=batch["batch"])
            if (day, number) == (8, 1):  # another plate's export goes in, and is withdrawn
                lab.results(export(batch, {"FluA": samples_in(batch)[0], "RSV": ()}, seed=999), batch=batch["batch"])
                lab.withdraw(batch["batch"])
            file = export(batch, truth, seed=seed, marks=True, dead=(day, number) == (3, 0))
            last_export = file.getvalue() if number == 0 else last_export
            assert lab.results(file)["void_plates"] == [1] * ((day, number) == (3, 0))
        gone_out += released(lab)

    assert (lab.status()["open"], lab.check()["problems"]) == (0, [])
    assert Counter(row["sample"] for row in gone_out) == Counter(everybody)
    assert {row["corrected"] for row in gone_out} == {"no"}
    positives = bvd.union(*panel.values())
    assert calls_in(gone_out) == {each: "positive" if each in positives else "negative" for each in everybody}
    for target, own in panel.items():
        assert {row["sample"] for row in gone_out if row.get(f"call_{target}") == "positive"} == own
    assert len(positives) > 20


def test_a_void_plates_wells_go_into_the_next_batch_as_they_were(lab):
    monday = lab.pool(ids("M", 30))
    told = lab.results(export(monday, dead=True))
    assert (told["void_plates"], released(lab), samples_in(lab.pool())) == ([1], [], samples_in(monday))


def test_controls_are_required_unless_the_assay_says_otherwise(tmp_path):
    lab = new_lab(tmp_path, strict=BVD, lax=BVD + "require_controls = false")
    for assay in ("strict", "lax"):
        lab.pool(ids(assay, 10), assay=assay)
        lab.results(named(results_csv({"P01": "negative"})))
    assert set(calls_in(released(lab))) == set(ids("lax", 10))


@pytest.mark.parametrize(("line", "tests"), [("", 2), ("max_repeats = 3", 3)])
def test_a_sample_is_inconclusive_after_its_repeats(tmp_path, line, tests):
    lab = new_lab(tmp_path, bvd=BVD + line)
    lab.results(export(lab.pool(ids("M", 10)), ["M001"]))
    for day in range(tests):
        assert lab.sample("M002")["call"] == "retest"
        lab.results(export(lab.pool(), ["M001"], invalid=["M002"], seed=day + 1))
    assert (calls_in(released(lab))["M002"], lab.status()["open"]) == ("inconclusive", 0)


def test_an_open_id_is_refused_and_a_closed_one_starts_a_new_test(lab):
    lab.results(export(lab.pool(ids("M", 20), name="Mon"), ["M015"]))
    with pytest.raises(PoolkitError, match=r'M012 \(batch "Mon"\) is still open'):
        lab.pool(["M001", "M012"])
    tuesday = lab.pool(["M001", "X"], name="Tue")
    assert (lab.sample("M001")["call"], lab.sample("M001")["final"]) == (None, False)
    lab.results(export(tuesday, ["M015"], seed=1))
    assert [(row["batch"], row["corrected"]) for row in released(lab) if row["sample"] == "M001"] == [
        ("Mon", "no"),
        ("Tue", "no"),
    ]
    assert [row["batch"] for row in lab.sample("M001")["history"]] == ["Mon", "Tue"]


def test_a_changed_assay_applies_to_new_runs_only(lab):
    lab.results(export(lab.pool(ids("M", 10)), ["M001"]))
    assert [lab.new(named(BVD.replace("38", "20"), "bvd.toml"))["added"] for _ in range(2)] == [True, False]
    tuesday = lab.pool(ids("T", 10))
    cts = {"A1": 31, "B1": 27, "E2": 18}  # today's pool, M001 and the positive control
    lab.results(
        named("well,ct\n" + "".join(f"{each['well']},{cts.get(each['well'], 'No Ct')}\n" for each in tuesday["wells"]))
    )
    assert (lab.sample("M001")["call"], lab.sample("T001")["call"]) == ("positive", "negative")


def test_versions_that_read_other_targets_get_plates_of_their_own(lab):
    lab.results(export(lab.pool(ids("M", 10)), ["M001"]))
    lab.new(named(BVD + 'target = "BVDV2"', "bvd.toml"))
    tuesday = lab.pool(ids("T", 10))
    assert (tuesday["retests"], "a plate of their own" in tuesday["warnings"][0]) == (0, True)
    retests = lab.pool()
    lab.results(export(retests, ["M001"], seed=1), batch=retests["batch"])
    assert lab.sample("M001")["call"] == "positive"


def test_a_design_that_needs_a_prevalence_takes_the_recent_one(tmp_path):
    lab = new_lab(tmp_path, bvd="cutoff = 38")
    positives = ids("M", 200)[::50]
    lab.results(export(lab.pool(ids("M", 200), pool_size=10), positives))
    lab.results(export(lab.pool(), positives, seed=1))
    tuesday = lab.pool(ids("T", 96))
    assert "the recent one: 2.2 %, among the last 200 samples" in tuesday["warnings"][0]  # 4.5 / 201
    assert poolkit.read_workbook(tuesday["workbook"]).design.prevalence == 0.022


@pytest.mark.parametrize("options", [{"channels": "8,12"}, {"replicates": 2}, {"plate": 24}], ids=str)
def test_retests_join_any_design_and_layout(tmp_path, options):
    lab = new_lab(tmp_path, bvd="cutoff = 38")
    positives = ["M003", "M014", "T040"]
    batch = lab.pool(ids("M", 20), pool_size=10)
    for day in range(4):
        lab.results(*(export(batch, positives, seed=day * 9 + n, plate=n) for n in range(1, batch["plates"] + 1)))
        if day == 0:
            batch = lab.pool(ids("T", 96), prevalence=0.02, **options)
            run = poolkit.read_workbook(batch["workbook"])
            assert len({(well.plate, well.well) for well in run.wells}) == len(run.wells)
            assert Counter(well.plate for well in run.wells if well.control) == dict.fromkeys(
                range(1, run.plates + 1), 2
            )
            assert sum(len(stroke.transfers) for stroke in run.strokes()) == sum(map(len, samples_in(batch)))
        elif lab.status()["open"]:
            batch = lab.pool()
        else:
            break
    calls = calls_in(released(lab))
    assert (len(calls), [each for each, call in calls.items() if call != "negative"]) == (116, positives)


def test_pools_made_in_tubes_get_their_wells(lab):
    batch = lab.pool(matrix=named("sample,pool\na,Tube 7\nb,Tube 7\nc,Tube 9\nd,Tube 9\n", "tubes.csv"))
    assert [(each["well"], each["name"]) for each in batch["wells"][:2]] == [("A1", "Tube 7"), ("B1", "Tube 9")]
    lab.results(export(batch, ["c"]))
    assert samples_in(lab.pool()) == [["c"], ["d"]]


def test_a_batch_of_two_plates_waits_for_both(tmp_path):
    lab = new_lab(tmp_path, bvd=BVD + "plate = 6")
    batch = lab.pool(ids("M", 60))
    assert lab.results(export(batch, plate=1))["waiting"]
    assert (set(calls_in(released(lab))), lab.status()["waiting_for_retest"]) == (set(ids("M", 40)), [])
    assert not lab.results(export(batch, plate=2, seed=1))["waiting"]
    assert set(calls_in(released(lab))) == set(ids("M", 60)[40:])


def test_results_and_deviations_typed_into_the_workbook_in_the_folder_count(lab):
    batch = lab.pool(ids("M", 20))
    book = openpyxl.load_workbook(batch["workbook"])
    sheet = book["Deviations"]
    top = next(row[0].row for row in sheet.iter_rows() if row[0].value == "What happened")
    sheet.cell(top + 1, 1, "dropped"), sheet.cell(top + 1, 2, "M004")
    sheet = book["Results"]
    top = next(row[0].row for row in sheet.iter_rows() if row[0].value == "A")
    for below, word in enumerate(["negative", "negative", "negative", "positive"]):
        sheet.cell(top + below, 2, word)
    book.save(batch["workbook"])
    lab.results()
    assert (set(ids("M", 20)) - set(calls_in(released(lab))), lab.check()["problems"]) == ({"M004"}, [])


@pytest.mark.parametrize("file", ["format1.xlsx", "format2.xlsx", "format2-strokes.xlsx", "format1-panel.xlsx"])
def test_a_released_workbook_is_taken_in_and_goes_on_as_it_would_have_alone(tmp_path, file):
    lab, path = new_lab(tmp_path, plain="volume = 10"), ROOT / "tests/frozen" / file
    run, batch = poolkit.read_workbook(path), lab.pool(path)
    assert [(each["plate"], each["well"], each["name"]) for each in batch["wells"]] == [
        (well.plate, well.well, well.label) for well in run.wells
    ]
    lines = ["plate,well,target,result"]
    for well in run.wells:
        word = "positive" if well.control == "positive" or well is run.wells[0] else "negative"
        lines += [f"{well.plate},{well.well},{target},{word}" for target in run.targets or [""]]
        lines += [f"{well.plate},{well.well},{run.control_target},positive"] if run.control_target else []
    text = "\n".join(lines)
    lab.results(named(text))
    alone = poolkit.decode(run, poolkit.read_results(named(text)), max_repeats=2)
    calls = dict(zip(alone.calls["sample"], alone.calls["call"], strict=True))
    assert calls_in(released(lab)) == {sample: calls[sample] for sample in alone.final}
    assert alone.final
