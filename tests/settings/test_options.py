"""An option means the same as a keyword, a flag, a key of an assay file and a field of the page."""

import base64
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import poolkit
from helpers import design_of, named
from poolkit import PoolkitError
from poolkit.cli import main
from poolkit.lab.folder import Lab
from poolkit.settings.options import FILE_KEYS, OPTIONS
from poolkit.web.server import create_app

PAIRS = design_of([[1, 0], [1, 0], [0, 1], [0, 1]])
FUNCTIONS = [
    each for each in map(poolkit.__getattr__, set(poolkit.__all__) - {"__version__"}) if inspect.isfunction(each)
]


def design_on_the_page(**fields):
    return create_app().test_client().post("/_page/design", json={"count": "8", "positives": "1"} | fields).json


@pytest.mark.parametrize("written", ["2%", "2 %", "0,02", "0.02", np.float64(0.02)])
def test_a_share_may_be_text_in_python(written):
    assert poolkit.make_design(12, prevalence=written, construction="dorfman").prevalence == 0.02


@pytest.mark.parametrize(("typed", "volume"), [("1,000", None), ("5%", None), ("2,5", 2.5), ("1000", 1000)])
def test_a_volume_is_read_alike_everywhere(cli, typed, volume):
    answer = design_on_the_page(volume=typed)
    said = cli(f"design --samples 8 --positives 1 --volume {typed} -o run.xlsx", code=0 if volume else 2)
    ways = [
        lambda: poolkit.lay_out(PAIRS, volume=typed),
        lambda: poolkit.lay_out(poolkit.make_design(PAIRS, assay=named(f'volume = "{typed}"', "lab.toml"))),
    ]
    if volume:
        on_the_page = poolkit.read_workbook(named(base64.b64decode(answer["workbook"]["data"])))
        runs = [on_the_page, poolkit.read_workbook("run.xlsx"), *(way() for way in ways)]
        assert [run.volume for run in runs] == [volume] * 4
        return
    assert (answer["field"], typed in answer["error"], typed in said.stderr) == ("volume", True, True)
    for way in ways:
        with pytest.raises(PoolkitError, match=f"volume .*{typed}"):
            way()


@pytest.mark.parametrize("field", ["replicates", "max_pool_size", "count"])
def test_a_count_on_the_page_is_no_percentage(field):
    assert design_on_the_page(**{field: "5%"})["field"] == field


@pytest.mark.parametrize("rule", [0, "0", -1, False, 1.5])
def test_a_rule_that_asks_for_no_target_is_refused(rule):
    with pytest.raises(PoolkitError, match=r"^rule must be"):
        poolkit.decode(PAIRS, {"P01": "positive", "P02": "negative"}, rule=rule)


CALLS = {
    poolkit.make_design: [8],
    poolkit.plan: [8],
    poolkit.lay_out: [PAIRS],
    poolkit.decode: [PAIRS, {"P01": "positive", "P02": "negative"}],
    poolkit.retest: [poolkit.decode(PAIRS, {"P01": "positive", "P02": "negative"})],
    poolkit.simulate: [PAIRS],
    poolkit.simulate_results: [PAIRS],
    poolkit.verify: [PAIRS],
    poolkit.read_results: ["absent.csv"],
    poolkit.read_samples: ["absent.csv"],
    poolkit.read_matrix: ["absent.csv"],
    poolkit.calibrate: ["absent.csv"],
    poolkit.estimate_rates: ["absent.csv"],
    poolkit.estimate_prevalence: [poolkit.decode(PAIRS, {"P01": "positive", "P02": "negative"})],
    poolkit.prevalence_from_counts: [[(5, 4, 1)]],
    poolkit.plan_surveillance: [],
}


def keywords(function):
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY and each.name in OPTIONS]


def test_every_function_with_options_is_tried_below():
    assert {function for function in FUNCTIONS if keywords(function)} == set(CALLS)


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_a_wrong_value_in_python_is_an_error_that_names_its_keyword(function):
    for keyword in set(keywords(function)) - {"assay"}:
        with pytest.raises(PoolkitError) as raised:
            function(*CALLS[function], **{keyword: -1.5 if "cutoff" not in keyword else "high"})
        assert (raised.value.field, str(raised.value).split()[0]) == (keyword, keyword)


def test_a_way_out_is_a_keyword_in_python_and_a_flag_in_the_terminal(cli):
    poolkit.write_workbook(PAIRS, "run.xlsx")
    Path("--odd.csv").write_text("pool,value\nP01,20\nP02,30", encoding="utf-8")
    with pytest.raises(PoolkitError, match="Say which with scale=ct or scale=signal"):
        poolkit.decode(PAIRS, {"P01": 20, "P02": 30})
    assert "Say which with --scale ct or --scale signal" in cli("decode run.xlsx ./--odd.csv", code=1).stderr
    with pytest.raises(PoolkitError, match='no pool "a --b"'):
        poolkit.decode(PAIRS, {"a --b": "positive"})


def test_every_option_is_a_flag_and_a_keyword():
    commands = [*main.commands.values(), *main.commands["lab"].commands.values()]
    flags = {flag for command in commands for each in command.params for flag in each.opts}
    assert [option.flag for option in OPTIONS.values() if option.flag not in flags] == ["[writers.NAME]"]
    assert OPTIONS.keys() - {keyword for function in (*FUNCTIONS, Lab.pool) for keyword in keywords(function)} == {
        "writers"
    }


def test_every_key_of_an_assay_file_has_a_field_on_the_page():
    fields = set(re.findall(r'data-field="(\w+)"', create_app().test_client().get("/").text))
    assert set(FILE_KEYS) - fields == {"export", "writers"}


def test_an_internal_control_that_is_turned_off_is_off_in_a_later_round_too():
    export = "pool,target,ct\nP01,N1,30\nP01,RP,25\nP02,N1,Undetermined\nP02,RP,25"
    second = poolkit.retest(poolkit.decode(PAIRS, poolkit.read_results(named(export)), control_target="RP"))
    without = poolkit.read_results(named("pool,target,ct\nR2P01,N1,29\nR2P02,N1,Undetermined"))
    with pytest.raises(PoolkitError, match="The round before used it"):
        poolkit.decode(second, without)
    assert poolkit.decode(second, without, control_target="").positives == ("S01",)
