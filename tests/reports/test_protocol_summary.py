"""A run's summary states the lab's protocol once."""

import openpyxl
import pandas as pd
import pytest

import poolkit
from helpers import named
from poolkit.reports.run_summary import run_facts

ANIMALS = pd.DataFrame({"sample": list("abcdefgh"), "Owner": ["Ek"] * 5 + ["Roy"] * 3})
PROTOCOL = {"pool_size": 4, "within": "owner", "strategy": "individual", "max_repeats": 2, "max_rounds": 3}
FILE = "\n".join(f"{key} = {value!r}" for key, value in PROTOCOL.items())
LINES = [
    ("Plain pools of", "4 at most, then each member of a positive pool alone"),
    ("Pool within", '"Owner": no pool mixes its values'),
    ("Rounds", "3 at most"),
    ("Retests", "each alone"),
    ("Tests of its own", "2 at most"),
]


def run_of(**options):
    return poolkit.lay_out(poolkit.make_design(ANIMALS, **options))


@pytest.mark.parametrize("from_file", [False, True])
def test_flags_and_the_file_give_the_same_lines_once(from_file, tmp_path):
    run = run_of(assay=named(FILE, "lab.toml")) if from_file else run_of(**PROTOCOL)
    poolkit.write_workbook(run, path := tmp_path / "run.xlsx")
    sheet = [row[:2] for row in openpyxl.load_workbook(path)["Summary"].iter_rows(values_only=True)]
    for facts in (run_facts(poolkit.read_workbook(path)), sheet):
        assert [fact for fact in facts if fact[0] in dict(LINES)] == LINES
        assert dict(facts)["Guarantee"].startswith("None is needed")


def test_a_flag_that_overrules_the_file_is_the_only_line_in_every_round():
    run = run_of(assay=named("pool_size = 4\nmax_repeats = 2", "lab.toml"), max_repeats=3)
    second = poolkit.retest(poolkit.decode(run, {"P01": "positive", "P02": "negative"}))
    for each in (run, second):
        assert [text for label, text in run_facts(each) if label == "Tests of its own"] == ["3 at most"]
    assert dict(run_facts(second))["Plain pools of"] == "4 at most, in round 1"


def test_plain_pools_are_not_said_to_be_for_a_prevalence_or_retested_alone_when_they_are_not():
    facts = dict(run_facts(run_of(pool_size=4, prevalence=0.02, strategy="pooled")))
    assert facts["Design"] == "plain pools in the order of the list; calls assume a prevalence of 2 %"
    assert facts["Plain pools of"] == "4 at most"


@pytest.mark.parametrize("options", [{"strategy": "auto"}, {"strategy": "pooled", "within": "owner"}])
def test_the_line_on_retests_says_what_will_happen(options):
    assert dict(run_facts(run_of(pool_size=4, **options)))["Retests"] == "each alone"
