"""The wrong export, deviations on shared plates, withdrawals, and what they mean for calls that went out."""

import datetime

import openpyxl
import pytest

from helpers import named
from lab_days import BVD, calls_in, export, ids, new_lab, released, samples_in
from poolkit import PoolkitError


@pytest.fixture
def lab(tmp_path):
    return new_lab(tmp_path)


def corrections(lab):
    rows = released(lab)
    assert {row["corrected"] for row in rows} <= {"yes"}
    return calls_in(rows)


def test_marks_find_the_batch_and_without_them_it_asks(lab):
    monday, tuesday = lab.pool(ids("M", 10), name="Mon"), lab.pool(ids("T", 10), name="Tue")
    with pytest.raises(PoolkitError, match='batch=NAME: "Mon" or "Tue"'):
        lab.results(export(tuesday))
    with pytest.raises(PoolkitError, match="belongs to run Tue"):
        lab.results(export(tuesday, marks=True), batch="Mon", force=True)
    assert lab.results(export(tuesday, marks=True))["batch"] == "Tue"
    with pytest.raises(PoolkitError, match='"Tue" has its results already'):
        lab.results(export(tuesday, marks=True))
    assert lab.results(export(monday, seed=1))["batch"] == "Mon"


def as_workbook(file):
    book, stream = openpyxl.Workbook(), named(b"", "saved again.xlsx")
    for line in file.getvalue().decode().splitlines():
        book.active.append([float(cell) if cell[:1].isdigit() else cell for cell in line.split("\t")])
    book.save(stream)
    return named(stream.getvalue(), stream.name)


@pytest.mark.parametrize("again", [lambda file: named(file.getvalue(), "renamed.txt"), as_workbook])
def test_an_export_that_was_used_is_refused_unless_overruled(lab, again):
    monday, _ = lab.pool(ids("M", 20), name="Mon"), lab.pool(ids("T", 20), name="Tue")
    lab.results(export(monday, ["M001"]), batch="Mon")
    with pytest.raises(PoolkitError, match='was used for the batch "Mon"'):
        lab.results(again(export(monday, ["M001"])))
    assert lab.status()["open"] == 30
    assert lab.results(again(export(monday, ["M001"])), force=True)["warnings"][0].startswith("Overruled")


def test_an_all_negative_plate_may_look_like_yesterdays(lab):
    lab.results(export(lab.pool(ids("M", 20))))
    told = lab.results(export(lab.pool(ids("T", 20))))
    assert (told["final"], "may be chance" in told["warnings"][0]) == (20, True)


@pytest.mark.parametrize("days", [-400, 0])
def test_an_export_that_is_dated_before_its_batch_is_refused(lab, days):
    day = datetime.date.today() + datetime.timedelta(days)
    file = export(lab.pool(ids("M", 10)), header=f"* Experiment Run End Time = {day} 11:58:00 PM\n\n")
    if days:
        with pytest.raises(PoolkitError, match=f"is dated {day}"):
            lab.results(named(file.getvalue()))
    assert lab.results(file, force=bool(days))["final"] == 10


def test_a_withdrawn_import_takes_back_what_went_out_and_the_right_one_corrects_it(lab):
    batch = lab.pool(ids("M", 20), name="Mon")
    lab.results(export(batch))
    assert len(released(lab)) == 20
    assert "A released call has changed" in lab.withdraw("Mon")["warnings"][0]
    lab.results(export(batch, ["M015"], seed=1))
    assert corrections(lab) == dict.fromkeys(ids("M", 20)[10:], "retest")
    assert released(lab) == []
    lab.results(export(lab.pool(), ["M015"], seed=2))
    assert corrections(lab) == dict.fromkeys(ids("M", 20)[10:], "negative") | {"M015": "positive"}


def test_retests_that_were_pooled_for_a_wrong_import_still_count(lab):
    monday = lab.pool(ids("M", 30), name="Mon")
    lab.results(export(monday, ["M005"]))
    lab.results(export(lab.pool(name="Tue"), ["M025"], seed=1))
    lab.withdraw("Mon")
    assert (released(lab), lab.status()["open"]) == ([], 30)
    lab.results(export(monday, ["M025"], seed=2))
    wednesday = lab.pool()
    assert samples_in(wednesday) == [[each] for each in ids("M", 30)[20:]]
    lab.results(export(wednesday, ["M025"], seed=3))
    assert calls_in(released(lab)) == dict.fromkeys(ids("M", 30), "negative") | {"M025": "positive"}


def test_a_withdrawn_batch_frees_its_ids_and_its_retests_wait_again(lab):
    lab.results(export(lab.pool(ids("M", 10), name="Mon"), ["M001"]))
    wrong = lab.pool(ids("T", 10), name="Wrong")
    with pytest.raises(PoolkitError, match="has results"):
        lab.withdraw("Mon", what="pool")
    lab.withdraw("Wrong", what="pool")
    assert (lab.status()["open"], lab.sample("T001")["call"], released(lab)) == (10, None, [])
    assert samples_in(lab.pool(ids("T", 10))) == samples_in(wrong)


def test_a_deviation_found_after_the_release_corrects_it_and_can_be_withdrawn(lab):
    lab.results(export(lab.pool(ids("M", 10), name="Mon")))
    released(lab)
    lab.amend("Mon", drop="M004")
    assert lab.status()["waiting_for_release"]["corrections"] == 1
    lab.withdraw("Mon", what="amend")
    assert (released(lab), lab.status()["open"]) == ([], 0)
    lab.amend("Mon", drop="M004")
    assert (corrections(lab), samples_in(lab.pool())) == ({"M004": "retest"}, [["M004"]])


def test_an_id_that_was_wrong_is_taken_back_and_the_true_one_goes_out(lab):
    lab.results(export(lab.pool(ids("M", 20), name="Mon"), ["M015"]))
    released(lab)
    tuesday = lab.pool(name="Tue")
    lab.amend("Mon", rename={"M001": "X1", "M015": "X15"})
    lab.results(export(tuesday, ["M015"], seed=1))
    rows = {row["sample"]: (row["call"], row["corrected"]) for row in released(lab)}
    assert (rows["M001"], rows["X1"], rows["X15"]) == (("inconclusive", "yes"), ("negative", "no"), ("positive", "no"))
    assert "M015" not in rows


def test_another_runs_tube_in_a_retests_well_makes_nobody_positive(lab):
    lab.results(export(lab.pool(ids("M", 10)), ["M001"]))
    tuesday = lab.pool(ids("T", 10), name="Tue")
    amended = lab.amend("Tue", added=[("T003", "RT02")])
    assert amended["workbook"] != tuesday["workbook"]
    lab.results(export(amended, ["M001", "T003"], seed=1))
    assert [lab.sample(each)["call"] for each in ("M001", "M002", "T003")] == ["positive", "retest", "retest"]


@pytest.mark.parametrize("pooled_again", [False, True])
def test_a_sample_that_has_run_out_is_closed_at_once(lab, pooled_again):
    lab.results(export(lab.pool(ids("M", 10), name="Mon"), ["M001"]))
    lab.results(export(lab.pool(name="Tue"), ["M001"], invalid=["M002"], seed=1))
    with pytest.raises(PoolkitError, match="final call already"):
        lab.amend("Tue", close="M003")
    latest = lab.pool()["batch"] if pooled_again else "Tue"
    assert lab.amend(close="M002")["batch"] == latest
    status = lab.status()
    assert (status["open"], status["waiting_for_results"], status["waiting_for_retest"]) == (0, [], [])
    assert calls_in(released(lab))["M002"] == "inconclusive"


def test_a_plate_that_was_lost_no_longer_keeps_its_batch_waiting(lab):
    batch = lab.pool(ids("M", 50), plate=6)
    lab.results(export(batch, plate=1))
    assert not lab.amend(spilled="plate 2")["waiting"]
    assert samples_in(lab.pool()) == [[each] for each in ids("M", 50)[40:]]


def test_hl7_marks_a_call_that_is_taken_back_and_assays_with_other_codes_need_a_file_each(tmp_path):
    lab = new_lab(tmp_path, **{name: f'{BVD}[writers.hl7]\ntest = "{name}^Test^L"' for name in ("one", "two")})
    for seed, name in enumerate(("one", "two")):
        lab.results(export(lab.pool(ids(name, 2), assay=name, name=name), seed=seed))
    with pytest.raises(PoolkitError, match="a file each"):
        lab.release(tmp_path / "both.hl7")
    assert lab.release(tmp_path / "two.hl7", assay="two")["released"] == 2
    lab.amend("two", drop="two001")
    lab.release(tmp_path / "back.hl7", assay="two")
    (result,) = (
        line.split("|") for line in (tmp_path / "back.hl7").read_text("utf-8").splitlines() if line[:3] == "OBX"
    )
    assert (result[3], result[5][:6], result[11]) == ("two^Test^L", "RETEST", "C")
