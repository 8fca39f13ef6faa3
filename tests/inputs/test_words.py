"""Phrases, bounds and a lab's own words. The run has 24 samples in six pools of 4."""

import io
import json
from pathlib import Path

import pytest

import poolkit
from helpers import CASES, named
from poolkit import PoolkitError
from poolkit.plugin import result_word

RUN = poolkit.lay_out(poolkit.make_design(24, prevalence=0.02, construction="dorfman:size=4"), controls=0)
P02 = ("S005", "S006", "S007", "S008")
PHRASES = {
    "positive": "MTB DETECTED LOW|MTB DETECTED VERY LOW|MTB Trace DETECTED|Detected in pooled specimen|Weak positive"
    "|SARS-CoV-2 POSITIVE|Positive for Influenza A|HIV-1 RNA detected|Salmonella detected|weakly reactive"
    "|MTB DETECTED HIGH; Rif Resistance NOT DETECTED|Flu A NEGATIVE; Flu B POSITIVE|Positive by RT-PCR",
    "undetected": "Target Not Detected|MTB NOT DETECTED|Not detected in pooled specimen|No virus detected"
    "|None detected|HCV RNA undetectable|SARS-CoV-2 not detected|BVDV not detected in the pool|MTB_NOT_DETECTED",
    "negative": "SARS-CoV-2 NEGATIVE|Negative for HIV|HBsAg non-reactive|Flu A NEGATIVE; Flu B NEGATIVE|Not reactive",
    "invalid": "suspect|Borderline|SARS-CoV-2 PRESUMPTIVE POS|non-negative|not negative|Flu A neg; RSV suspect pos",
    "": "IC not detected|Internal control not detected|RNase P not detected|SPC NOT DETECTED|Negative for RP"
    "|Rif resistance not detected|RIF RESISTANCE DETECTED|RIF NOT DETECTED|Sample not detected|LIQUID NOT DETECTED"
    "|CLOT DETECTED|Inhibition not detected|probably negative|FALSE NEGATIVE|weak negative|Negative?|not positive"
    "|no negative|Not not detected|Negative control|Positive control|PC pos|NTC neg|Pools positive|% positive"
    "|N positive|No. positive|Not detected, repeat|MTB NOT DETECTED; ERROR|MTB NOT DETECTED; inhibited|Compos"
    "|Not detected in control|NOT YET DETECTED|HIV positive or negative|Detected <20|Not confirmed negative"
    "|SWAB NOT DETECTED|EMPTY NEGATIVE|P01 negative",
}


def results(second, others, heading="result"):
    rows = "".join(f'P0{pool},"{second if pool == 2 else others}"\n' for pool in range(1, 7))
    return poolkit.read_results(named(f"pool,{heading}\n{rows}"))


def stored(run):
    poolkit.write_workbook(run, stream := io.BytesIO())
    return poolkit.read_workbook(named(stream.getvalue(), "run.xlsx"))


@pytest.mark.parametrize("meaning", PHRASES)
def test_a_phrase_counts_only_if_all_of_it_is_understood(meaning):
    phrases = PHRASES[meaning].split("|")
    assert {phrase: result_word(phrase) for phrase in phrases} == dict.fromkeys(phrases, meaning)


@pytest.mark.parametrize("name", ["xpert", "pooled-specimen", "suspect"])
def test_the_second_pool_is_followed_up_and_its_neighbours_are_negative(name):
    calls = poolkit.decode(RUN, poolkit.read_results(CASES / f"exports/words-{name}.csv")).calls["call"]
    assert calls[:12].tolist() == ["negative"] * 4 + ["retest"] * 4 + ["negative"] * 4


def test_a_suspect_pool_is_followed_up_though_other_pools_are_quiet():
    grid = poolkit.make_design(16, prevalence=0.02, construction="array")
    quiet = dict.fromkeys(grid.pools, "negative")
    assert poolkit.decode(grid, quiet | {"P01": "invalid"}).retests == ()
    result = poolkit.decode(grid, quiet | {"P01": "suspect"})
    assert (bool(result.retests), result.positives, result.checks[0].name) == (True, (), "suspect result")


def test_a_grade_is_not_taken_for_one_of_three_outcomes():
    with pytest.raises(PoolkitError, match='"weak positive" for P02 is not an outcome'):
        poolkit.decode(RUN, results("weak positive", "negative"), model="ggt:eta1=0,eta2=1")


def test_a_dash_is_a_gap_beside_a_phrase_or_an_own_word_for_negative():
    assert poolkit.decode(RUN, results("-", "MTB NOT DETECTED")).retests == P02
    assert poolkit.decode(RUN, results("-", "Clear"), word="Clear=negative").retests == P02


def test_a_bound_above_the_cut_off_clears_nobody():
    found = poolkit.read_results(CASES / "exports/detected-below-limit.csv", reader="list:scale=signal")
    result = poolkit.decode(RUN, found, cutoff=1)
    assert result.retests == RUN.design.samples[:8]
    assert "P02" in " ".join(result.warnings)
    assert poolkit.decode(RUN, found, cutoff=1000).retests == RUN.design.samples[:4]


@pytest.mark.parametrize(
    ("second", "others", "heading", "options", "retests"),
    [
        ("<20", "Not detected", "signal", {}, P02),
        ("<20", "Not detected", "signal", {"cutoff": 20}, ()),
        ("<20", "Not detected", "signal", {"word": "<20=negative"}, ()),
        ("<20", "<20", "signal", {}, ()),
        ("<20", "<5", "signal", {"cutoff": 10}, P02),
        ("<20", "0", "result", {"scale": "signal", "cutoff": 1000}, ()),
        ("<400", "0", "signal", {"cutoff": 1000, "pool_cutoff": 200}, P02),
        ("<200", "0", "signal", {"cutoff": 1000, "pool_cutoff": 200}, ()),
        (">35", "Undetermined", "ct", {}, P02),
        (">35", ">35", "ct", {}, ()),
        (">40", "Undetermined", "ct", {}, ()),
        ("<15", "Undetermined", "ct", {}, P02),
    ],
)
def test_a_bound_is_negative_only_if_it_rules_a_positive_out(second, others, heading, options, retests):
    result = poolkit.decode(RUN, results(second, others, heading), **options)
    assert (result.retests, [check.pool for check in result.checks]) == (retests, ["P02"] if retests else [])


def test_an_own_word_beside_a_ct_is_heard():
    rows = "".join(f"P0{pool},Undetermined,{'Confirmed' if pool == 2 else 'Clear'}\n" for pool in range(1, 7))
    found = poolkit.read_results(named(f"pool,ct,call\n{rows}"))
    assert poolkit.decode(RUN, found, word="Confirmed=positive").retests == P02


@pytest.mark.parametrize(("file", "word"), [("own-words", "Confirmed=positive"), ("row-taken-as-heading", None)])
def test_three_pools_of_which_one_is_positive(file, word):
    rates = poolkit.estimate_rates(CASES / f"pools/{file}.csv", word=word)
    assert (rates["pools"].tolist(), rates["positive_pools"].tolist()) == ([3], [1])


def test_a_row_of_pools_is_no_heading_though_the_true_one_is_unknown():
    table = named("site,sex,heads,lab\nA,female,10,Negative\nA,female,20,Positive\nB,female,20,Negative\n")
    assert poolkit.estimate_rates(table, size_column="heads", result_column="lab")["pools"].tolist() == [3]


def test_the_refusal_of_a_word_offers_a_flag_that_works(cli):
    poolkit.write_workbook(RUN, "run.xlsx")
    Path("r.csv").write_text("pool,result\nP01,Clear\nP02,Confirmed\n", encoding="utf-8")
    assert '--word "Clear=MEANING"' in cli("decode run.xlsx r.csv", code=1).stderr
    said = cli('decode run.xlsx r.csv --word "clear=negative" --word Confirmed=positive --json').stdout
    assert [each["call"] for each in json.loads(said)["calls"]][3:5] == ["negative", "retest"]


def test_words_of_the_file_the_flag_and_the_round_before_add_up():
    file = named('[words]\nConfirmed = "positive"\n"No growth" = "negative"\nOdd = "negative"', "lab.toml")
    design = poolkit.make_design(24, prevalence=0.02, construction="dorfman:size=4", assay=file)
    run = stored(poolkit.lay_out(design, controls=0))
    assert poolkit.decode(run, results("Odd", "No growth")).retests == ()
    first = poolkit.decode(run, results("Odd", "No growth"), word={"Odd": "positive"})
    assert (first.retests, first.record["words"][-1]) == (P02, "Odd=positive")
    second = stored(poolkit.retest(first))
    read = dict(zip(second.design.pools, ["Odd", "Confirmed", "no  growth", "Spilt"], strict=True))
    last = poolkit.decode(second, read, word="Spilt=invalid")
    assert (last.positives, last.retests) == (("S005", "S006"), ("S008",))


@pytest.mark.parametrize(
    ("word", "said"),
    [
        ("=negative", "a word and its meaning"),
        (".=negative", "a word and its meaning"),
        ("Confirmed", "a word and its meaning"),
        ("Clear=negtive", '"clear" cannot stand for "negtive"'),
    ],
)
def test_a_word_needs_a_text_and_a_meaning(word, said):
    with pytest.raises(PoolkitError, match=said):
        poolkit.decode(RUN, results("positive", "negative"), word=word)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('[words]\nOdd = "invalid"\nrule = "all"', "line 1: rule stands among the words"),
        ('[words]\nNo growth = "negative"', "line 2: Under .words., write each word once"),
    ],
)
def test_a_fault_among_the_words_of_an_assay_file_is_named(text, said):
    with pytest.raises(PoolkitError, match=said):
        poolkit.make_design(24, prevalence=0.02, assay=named(text, "lab.toml"))


def test_a_table_of_pools_takes_the_same_words(cli):
    Path("pools.csv").write_text(
        "size,result\n10,Negative\n20,Confirmed\n20,WNV not detected\n20,suspect\n", encoding="utf-8"
    )
    Path("lab.toml").write_text('[words]\nConfirmed = "positive"', encoding="utf-8")
    assert '--word "Confirmed=MEANING"' in cli("prevalence pools.csv", code=1).stderr
    for options in ("--word Confirmed=positive", "--assay lab.toml"):
        assert "3 with a result in 1 group, 1 positive; 1 without" in cli(f"prevalence pools.csv {options}").stdout


@pytest.mark.parametrize("file", ["lc480-late-cp-40.txt", "quantstudio-undetermined-but-amp.txt"])
def test_read_warns_that_its_table_lacks_the_instruments_call(cli, file):
    assert "lacks a call or a bound that counts for B1." in cli(f"read {CASES}/exports/{file}").stderr


def test_a_number_is_not_guessed_among_both_decimal_marks():
    with pytest.raises(PoolkitError, match=r"may mean 1\.912 or 1912"):
        poolkit.read_results(named("pool;signal\nP01;1,912\nP02;0.05\nP03;0.06\nP04;0,07\n"))
