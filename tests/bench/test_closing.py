"""Recording that a sample can have no further test."""

from dataclasses import replace

import pandas as pd
import pytest
from openpyxl import load_workbook

import poolkit
from deviating import NEGATIVE, dorfman, enter, saved
from poolkit import PoolkitError


def retest_of_the_first_pool():
    """S01 to S03 are tested alone."""
    return poolkit.retest(poolkit.decode(dorfman(), NEGATIVE | {"P01": "positive"}, prevalence=0.01))


def after_calls(**calls):
    second = retest_of_the_first_pool()
    return replace(second, earlier=(replace(second.earlier[0], calls=calls),))


def test_the_command_closes_samples_and_leaves_them_in_their_pools(cli):
    poolkit.write_workbook(second := retest_of_the_first_pool(), "round2.xlsx")
    said = cli("amend round2.xlsx --close S01 --close S03 -o closed.xlsx").output
    assert "From round 2 on: S03 was closed" in said
    closed = poolkit.read_workbook("closed.xlsx")
    assert (closed.closed, list(closed.transfers())) == ({0, 2}, list(second.transfers()))
    assert "--close S03: S03 was closed already, in round 2" in cli("amend closed.xlsx --close S03 -o x.xlsx", 1).output
    assert 'no sample "S99"' in cli("amend closed.xlsx --close S99 -o x.xlsx", 1).output


def test_dropping_the_last_sample_offers_to_close_it(cli):
    poolkit.write_workbook(retest_of_the_first_pool(), "round2.xlsx")
    said = " ".join(cli("amend round2.xlsx --drop S01 --drop S02 --drop S03 --close S01 -o x.xlsx", 1).output.split())
    assert "--drop S03: no sample is left in any pool" in said
    assert "--close ID" in said


def test_a_sample_outside_this_round_is_closed_unless_its_call_is_final_for_every_target():
    second = after_calls(FluA="rrrNNNNNP", FluB="NNNnNNNNN")
    assert poolkit.amend(second, close="S04").closed == {3}
    with pytest.raises(PoolkitError, match=r"S09 has its final call already \(positive and negative\)"):
        poolkit.amend(second, close="S09")
    assert poolkit.amend(after_calls(), close="S09").closed == {8}


def test_the_sheet_offers_closed_and_takes_no_well_beside_it():
    sheet = load_workbook(saved(dorfman()))["Deviations"]
    assert {"closed", "spilled"} < set(sheet.data_validations.dataValidation[0].formula1.strip('"').split(","))
    assert poolkit.read_workbook(saved(dorfman(), lambda book: enter(book, ("Closed", "S02")))).closed == {1}
    with pytest.raises(PoolkitError, match=r"row \d+: a sample is closed as a whole"):
        poolkit.read_workbook(saved(dorfman(), lambda book: enter(book, ("closed", "S02", "A1"))))


def test_the_last_open_sample_is_closed_and_the_run_ends(cli):
    second = poolkit.retest(poolkit.decode(poolkit.amend(dorfman(), drop="S05"), NEGATIVE))
    poolkit.write_workbook(second, "round2.xlsx")
    assert "final call already (negative)" in cli("amend round2.xlsx --close S01 -o x.xlsx", 1).output
    cli("amend round2.xlsx --close S05 -o closed.xlsx")
    cli("decode closed.xlsx -o calls.csv")
    assert pd.read_csv("calls.csv")["call"].tolist() == [*["negative"] * 4, "inconclusive", *["negative"] * 4]


def test_a_sample_closed_in_an_earlier_round_is_not_closed_again():
    first = poolkit.decode(poolkit.amend(dorfman(), close="S01"), NEGATIVE | {"P01": "positive"}, prevalence=0.01)
    with pytest.raises(PoolkitError, match="S01 was closed already, in round 1"):
        poolkit.amend(poolkit.read_workbook(saved(poolkit.retest(first))), close="S01")
