"""What the server does for the bench view."""

import base64
import io

import openpyxl
import pytest

import poolkit
from helpers import ROOT, named
from poolkit.web.server import create_app
from poolkit.workbook.entries import steps_done

LIST = "sample,pool\nann,North\nbob,North\ncy,South\ndee,South"


def upload(content, name="run.xlsx"):
    return {"name": name, "data": base64.b64encode(content).decode()}


def run_in(answer):
    return poolkit.read_workbook(named(base64.b64decode(answer["workbook"]["data"]), "run.xlsx"))


@pytest.fixture(scope="module")
def post():
    client = create_app().test_client()
    return lambda action, **fields: client.post(f"/_page/{action}", json=fields).json


@pytest.fixture(scope="module")
def workbook(post):
    return post("design", matrix=upload(LIST.encode(), "pools.csv"), name="Monday", plate="3x5")["workbook"]


def test_files_bear_the_title_only_on_request(post, workbook):
    results = [upload(b"pool,result\nNorth,positive\nSouth,negative", "r.csv")]
    for titled, names in [
        (False, ["run-matrix.csv", "calls.csv", "round2.xlsx"]),
        (True, ["Monday-r1-matrix.csv", "Monday-r1-calls.csv", "Monday-r2-run.xlsx"]),
    ]:
        fields = {"workbook": workbook, "results": results, "titled": titled, "exporter": "matrix", "format": "csv"}
        files = post("export", **fields), post("report", **fields), post("retest", **fields)["workbook"]
        assert [file["name"] for file in files] == names
    assert workbook["name"] == "run.xlsx"


def test_an_exporters_warnings_come_with_its_file(post, workbook, monkeypatch):
    monkeypatch.setattr(poolkit.plugin.Exporter, "warnings_for", lambda self, run: [f"{run.name} is too full."])
    assert post("export", workbook=workbook, exporter="matrix")["warnings"] == ["Monday is too full."]


def test_a_multichannel_run_has_strokes_and_keeps_its_steps_by_sample(post):
    fields = {"count": "16", "prevalence": "2%", "construction": "dorfman:size=2", "channels": "8"}
    view = post("design", **fields, sample_plate="384")["view"]
    assert [step["sample"] for step in view["steps"]] == [f"S{number:03}" for number in range(1, 17)]
    assert [step["stroke"]["source"] for step in view["bench"]["steps"]] == ["column 1, from A", "column 1, from B"]


def test_a_swap_is_taken_back_whole_and_not_from_under_a_later_deviation(post, workbook):
    swapped = post("amend", workbook=workbook, done=[1], kind="swapped", sample="ann", detail="cy")
    assert run_in(swapped).design.samples == ("cy", "bob", "ann", "dee")
    dropped = post("amend", workbook=swapped["workbook"], kind="dropped", sample="ann")
    assert "ann was dropped" in post("amend", workbook=dropped["workbook"], take_back=0)["error"]
    undropped = post("amend", workbook=dropped["workbook"], take_back=1)
    run = run_in(post("amend", workbook=undropped["workbook"], take_back=0))
    assert (run.design.samples, run.deviations, steps_done(run)) == (("ann", "bob", "cy", "dee"), (), [1])


@pytest.mark.parametrize(("kind", "rows"), [("pulled", 2), ("exchanged", 4)])
def test_wrong_tubes_are_taken_back_whole(post, workbook, kind, rows):
    slipped = post("amend", workbook=workbook, kind=kind, sample="ann", detail="cy", note="next in the rack")
    assert len(run_in(slipped).deviations) == rows
    both = post("amend", workbook=slipped["workbook"], kind="pulled", sample="bob", detail="dee")
    assert [text.count("Note:") for text in both["view"]["deviations"]] == [1, 1]
    left = run_in(post("amend", workbook=both["workbook"], take_back=0)).deviations
    assert [(each.kind, each.sample) for each in left] == [("missed", "bob"), ("added", "dee")]


def test_the_view_says_what_became_of_the_guarantee(post):
    matrix = upload(b"sample,pool\nann,North\nbob,South\ncy,West", "pools.csv")
    workbook = post("design", matrix=matrix, positives="1")["workbook"]
    kept = post("amend", workbook=workbook, kind="dropped", sample="cy")["view"]["guarantee"]
    assert (kept["lost"], "still holds" in kept["text"]) == (False, True)
    added = post("amend", workbook=workbook, kind="added", sample="ann", detail="South")
    assert added["view"]["guarantee"]["lost"]  # a positive ann now hides bob


def test_ticks_keep_typed_results_and_a_sheet_that_is_not_kept_is_named(post, workbook):
    book = openpyxl.load_workbook(io.BytesIO(base64.b64decode(workbook["data"])))
    top = next(cell.row for cell in book["Results"]["A"] if cell.value == "A")
    book["Results"][f"B{top}"], book["Results"][f"B{top + 1}"] = "positive", "negative"
    book.create_sheet("Lots")["A1"] = "Kit 7"
    book.save(edited := io.BytesIO())
    assert '"Lots"' in post("open", workbook=upload(edited.getvalue()))["view"]["noticed"][0]
    ticked = post("amend", workbook=upload(edited.getvalue()), done=[0, 3])["workbook"]
    assert post("open", workbook=ticked)["view"]["done"] == [0, 3]
    assert post("decode", workbook=ticked)["counts"] == {"positive": 0, "retest": 2, "negative": 2}


def test_a_workbook_of_format_1_takes_ticks_and_deviations(post):
    old = upload((ROOT / "tests/frozen/format1.xlsx").read_bytes())
    view = post("open", workbook=old)["view"]
    sample = view["steps"][1]["sample"]
    amended = post("amend", workbook=old, done=[0], kind="dropped", sample=sample)
    again = post("open", workbook=amended["workbook"])["view"]
    assert (again["done"], again["bench"]["steps"][1]["transfers"]) == ([0], [])
    assert again["bench"]["key"] == view["bench"]["key"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"done": [4]}, "from 0 to 3"),
        ({"done": "all"}, "from 0 to 3"),
        ({"kind": ""}, "Say what happened"),
        ({"kind": "dropped", "sample": "zed"}, 'no sample "zed"'),
        ({"kind": "dropped", "sample": "ann", "note": "a\x07"}, "control character"),
        ({"kind": "missed", "sample": "ann", "detail": "South"}, "does not go into B1"),
        ({"kind": "renamed", "sample": "ann", "detail": "bob"}, "two samples"),
        ({"kind": "swapped", "sample": "ann", "detail": "zed"}, 'no sample "zed"'),
        ({"take_back": 0}, "no such deviation"),
    ],
)
def test_what_cannot_be_recorded_gets_a_message(post, workbook, fields, cause):
    assert cause in post("amend", workbook=workbook, **fields)["error"]


def test_a_spill_is_one_entry_and_is_taken_back_as_one(post, workbook):
    spilled = post("amend", workbook=workbook, kind="spilled", sample="ann", detail="South")
    assert spilled["view"]["deviations"] == ["B1 (South) was spilled: no call rests on what is read there."]
    assert [len(step["transfers"]) for step in spilled["view"]["bench"]["steps"]] == [1, 1, 0, 0]
    assert run_in(post("amend", workbook=spilled["workbook"], take_back=0)).deviations == ()


def test_a_closed_sample_is_asked_for_only_where_it_shares_a_pool(post, workbook):
    def asked(workbook):
        view = post("amend", workbook=workbook, kind="closed", sample="bob", detail="left over")["view"]
        return [len(step["transfers"]) for step in view["bench"]["steps"]]

    results = [upload(b"pool,result\nNorth,positive\nSouth,negative", "r.csv")]
    assert asked(workbook) == [1, 1, 1, 1]
    assert asked(post("retest", workbook=workbook, results=results)["workbook"]) == [1, 0]
