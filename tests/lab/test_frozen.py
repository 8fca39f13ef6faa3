"""A lab folder of format 1 opens whole, and its work goes on. tests/frozen/lab1.zip is never written again.

In it, M013 and T015 have BVD, and R002 has RSV. Mon's first export was withdrawn, T005 arrived empty, and the plate
of the swabs' retests was void. One release went out before Tue. Wed was pooled by the assay's second version
and waits.
"""

import json
import zipfile

import pytest

import poolkit
from helpers import ROOT
from lab_days import calls_in, export, ids, released, samples_in


@pytest.fixture(params=["with its index", "without its index"])
def lab(tmp_path, request):
    with zipfile.ZipFile(ROOT / "tests/frozen/lab1.zip") as frozen:
        frozen.extractall(tmp_path)
    if request.param == "without its index":
        (tmp_path / "lab/index.sqlite").unlink()
    return poolkit.open_lab(tmp_path / "lab")


def test_it_tells_what_it_knew(lab):
    status = lab.status()
    assert [(each["batch"], each["samples"], each["retests"]) for each in status["waiting_for_results"]] == [
        ("Wed", 10, 10)
    ]
    assert [(each["batch"], each["samples"]) for each in status["waiting_for_retest"]] == [("Swabs", 6)]
    (test,) = lab.sample("M013")["tests"]
    assert (test["call"], test["final"], test["columns"]) == ("positive", True, {"owner": "Müller"})
    assert [(each["batch"], each["pool_size"]) for each in test["history"]] == [("Mon", 10), ("Tue", 1)]
    assert lab.sample("M001")["tests"][0]["released"]["by"] == "KL"
    assert (list(lab.report("Mon").positives), lab.check()["problems"]) == (["M013"], [])


def test_its_open_runs_end_and_nothing_goes_out_twice(lab):
    (wells,) = lab.folder.glob("journal/*-pool-Wed/wells.json")
    lab.results(export({"wells": json.loads(wells.read_bytes())}, ["T015"], seed=5))
    swabs = lab.pool(assay="resp")
    assert samples_in(swabs) == [[each] for each in ids("R", 6)]
    lab.results(export(swabs, {"FluA": [], "RSV": ["R002"]}, seed=6))
    unreleased = [*ids("M", 20)[10:], *ids("T", 20), *ids("R", 6), *ids("W", 10)]
    others = dict.fromkeys(["M013", "T015", "R002"], "positive") | {"T005": "inconclusive"}
    assert calls_in(released(lab)) == dict.fromkeys(unreleased, "negative") | others
    assert (lab.status()["open"], lab.check()["problems"]) == (0, [])
