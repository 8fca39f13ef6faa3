"""The veterinary example is what its script makes, and its calls are the script's truth."""

import runpy

import poolkit
from helpers import ROOT
from lab_days import released

EXAMPLE = ROOT / "examples/vet-week"


def test_the_script_writes_the_example_and_each_notch_leaves_once_with_its_call(tmp_path):
    script = runpy.run_path(str(EXAMPLE / "make_week.py"))
    script["write_week"](tmp_path, tmp_path / "lab")
    made = {path.name: path.read_text("utf-8") for path in tmp_path.glob("*.*")}
    assert (len(made), made) == (11, {name: (EXAMPLE / name).read_text("utf-8") for name in made})
    rows = released(poolkit.open_lab(tmp_path / "lab"))
    assert len(rows) == len({row["sample"] for row in rows}) == 5 * 230
    others = {row["sample"]: row["call"] for row in rows if row["call"] != "negative"}
    assert others == dict.fromkeys(script["INFECTED"], "positive") | {"E2015": "inconclusive"}
