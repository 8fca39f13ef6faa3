"""A later round may use another assay, such as an ELISA after pooled PCR."""

import base64
import io
import json
from functools import cache
from pathlib import Path

import pytest

import poolkit
from helpers import abi, calls_of, named
from poolkit import PoolkitError
from poolkit.web.server import create_app

NO_CT = "Undetermined"
FOR_THE_RUN = 'positive_above = 0.97\nmax_repeats = 3\nstrategy = "individual"\nword = ["Reactor=positive"]\n'
LIMITS = "cutoff = 36\npool_cutoff = 39\npositive_control = [20, 28]\nnegative_control = [38, 45]\n"
TARGETS = 'target = ["BVDV"]\ncontrol_target = "IC"\ninternal_control = [20, 32]\n'
PCRS = {
    "ct model": f'reader = "abi"\nmodel = "ct"\n{LIMITS}{TARGETS}',
    "scale": f'reader = "abi"\nmodel = "agt"\nscale = "ct"\n{LIMITS}{TARGETS}',
    "neither": f'reader = "abi"\n{LIMITS}{TARGETS}',
    "a table": f'reader = "abi"\n{TARGETS}[targets.BVDV]\nmodel = "ct"\n{LIMITS}',
    "a panel of one": f'reader = "abi"\nrule = "each"\n{TARGETS}[targets.BVDV]\nmodel = "ct"\n{LIMITS}',
}
ELISAS = {
    "signal": 'scale = "signal"\ncutoff = 0.3\npositive_control = [1, 3]',
    "a cut-off alone": "cutoff = 0.3",
    "from the controls": 'scale = "signal"',
    "falling": 'scale = "falling"\ncutoff = 0.8',
    "model": 'model = "signal"',
    "agt": 'model = "agt"\nscale = "signal"\ncutoff = 0.3',
}
EACH_PCR = pytest.mark.parametrize("pcr", PCRS.values(), ids=PCRS)
PANEL = 'reader = "abi"\ncutoff = 36\nrule = "each"\ntarget = ["BVDV", "IBR"]\ncontrol_target = "IC"'


def stored(run):
    poolkit.write_workbook(run, stream := io.BytesIO())
    return poolkit.read_workbook(named(stream.getvalue(), "run.xlsx"))


def cells(run, by_sample, negative, positive):
    """Each well's reading: that of its first member which has one."""
    frame = run.design.to_frame()
    for well in run.wells:
        held = [value for s, value in by_sample.items() if well.pool and s in frame.index and frame.loc[s, well.pool]]
        yield well.well, positive if well.control == "positive" else next(iter(held), negative)


def qpcr(run, inhibited=(), **targets):
    rows = [(well, "", name, ct) for name, cts in targets.items() for well, ct in cells(run, cts, NO_CT, 24)]
    return abi(rows + [(well, "", "IC", ct) for well, ct in cells(run, dict.fromkeys(inhibited, NO_CT), 26, 26)])


def plate(run, positives, lost=(), form="gen5", falling=False):
    no, yes = (round(od + run.round / 1000, 3) for od in ((1.93, 0.15) if falling else (0.06, 1.87)))
    read = dict(cells(run, dict.fromkeys(positives, yes) | dict.fromkeys(lost, "Invalid"), no, yes))
    if form == "grid":
        rows = (",".join([row, *(str(read.get(f"{row}{n}", "")) for n in range(1, 13))]) for row in "ABCDEFGH")
        return "\n".join(["," + ",".join(map(str, range(1, 13))), *rows])
    if form == "list":
        return "\n".join(["Well,OD", *(f"{well},{value}" for well, value in read.items())])
    return "\n".join(["Well ID\tName\tWell\tConc/Dil\t450", *(f"SPL\t\t{w}\t\t{value}" for w, value in read.items())])


def decoded(run, text, assay=None, name="elisa.toml", **flags):
    def file():
        return named(assay, name) if assay else None

    return poolkit.decode(run, poolkit.read_results(named(text), run=run, assay=file()), assay=file(), **flags)


def first_round(pcr, samples=16, construction="dorfman:size=4"):
    assay = named(FOR_THE_RUN + pcr, "pcr.toml")
    return stored(
        poolkit.lay_out(poolkit.make_design(samples, prevalence=0.03, construction=construction, assay=assay))
    )


@cache
def second_round(pcr):
    """S001 to S004 are open, as their pool was positive; for a panel with IBR, S005 to S008 too."""
    run, others = first_round(pcr), {"IBR": {"S006": 24.18}} if "IBR" in pcr else {}
    return stored(poolkit.retest(decoded(run, qpcr(run, BVDV={"S002": 27.31}, **others))))


@EACH_PCR
@pytest.mark.parametrize("elisa", ELISAS.values(), ids=ELISAS)
def test_an_elisa_follows_a_pcr_and_either_follows_that(pcr, elisa):
    falling, second = "falling" in elisa, second_round(pcr)
    result = decoded(second, plate(second, ["S002"], ["S003", "S004"], falling=falling), elisa)
    assert (result.positives, result.retests, result.failed_plates) == (("S002",), ("S003", "S004"), ())
    assert result.record["routine"].startswith("elisa.toml over the rest of pcr.toml")
    assert not any("pcr.toml" in note for note in result.warnings)

    third = stored(poolkit.retest(result))
    assert "pool_cutoff" not in {*third.settings, *third.design.routine.options}
    for again in (None, elisa):
        result = decoded(third, plate(third, ["S004"], falling=falling), again)
        assert (result.positives, result.retests) == (("S002", "S004"), ())
        assert (result.record["thresholds"]["positive"], result.record["words"]) == (0.97, ["Reactor=positive"])
        assert (third.design.protocol.max_repeats, third.design.protocol.strategy) == (3, "individual")

    export = qpcr(third, ["S003"], BVDV={"S004": 25.12})
    with pytest.raises(PoolkitError, match=r"look like scale=ct"):
        decoded(third, export)
    result = decoded(third, export, FOR_THE_RUN + pcr, "pcr.toml")
    assert (result.positives, result.retests) == (("S002", "S004"), ("S003",))
    assert result.record["cutoffs"].startswith("Ct below 36")


@EACH_PCR
@pytest.mark.parametrize(
    ("form", "flags"),
    [("gen5", {"scale": "signal", "cutoff": 0.3}), ("grid", {"cutoff": 0.3}), ("list", {"model": "signal"})],
)
def test_flags_alone_change_the_assay(pcr, form, flags):
    second = second_round(pcr)
    result = decoded(second, plate(second, ["S002"], ["S003"], form), **flags)
    assert (result.positives, result.retests) == (("S002",), ("S003",))
    assert not any("pcr.toml" in note for note in result.warnings)
    third = stored(poolkit.retest(result))
    assert decoded(third, plate(third, ["S003"], form=form)).positives == ("S002", "S003")


@EACH_PCR
@pytest.mark.parametrize("elisa", [None, ELISAS["a cut-off alone"], ELISAS["model"]])
def test_words_are_the_verdict_and_the_next_round_has_the_assay_that_they_came_with(pcr, elisa):
    words = "pool,result\nR2P01,Negative\nR2P02,Reactor\nR2P03,Invalid\nR2P04,Negative"
    third = stored(poolkit.retest(decoded(second_round(pcr), words, elisa)))
    export = plate(third, ["S003"]) if elisa else qpcr(third, BVDV={"S003": 25.12})
    assert decoded(third, export).positives == ("S002", "S003")


@EACH_PCR
def test_a_wrong_file_is_refused(pcr):
    first, second = first_round(pcr), second_round(pcr)
    for form in ("gen5", "grid", "list"):
        for assay in (None, FOR_THE_RUN + pcr, "cutoff = 37", "negative_below = 0.02"):
            with pytest.raises(PoolkitError):
                decoded(second, plate(second, ["S002"], form=form), assay)
    for elisa in ELISAS.values():
        for export in (qpcr(second, BVDV={"S002": 25.12}), qpcr(first, BVDV={"S002": 27.31})):
            with pytest.raises(PoolkitError):
                decoded(second, export, elisa)
    with pytest.raises(PoolkitError, match=r"cannot be meant"):
        decoded(second, qpcr(second, BVDV={"S002": 25.12}), cutoff=3.5)


def test_a_reader_of_lists_does_not_keep_out_the_other_assays_list():
    run = first_round('reader = "list:value=Onset,scale=ct"\ncutoff = 36')
    second = poolkit.retest(decoded(run, "Well,Onset\nA1,27.31\nB1,No Ct\nC1,No Ct\nD1,No Ct"))
    export = plate(second, ["S002"], form="list")
    assert decoded(second, export, scale="signal", cutoff=0.3).positives == ("S002",)
    with pytest.raises(PoolkitError, match="look like scale=signal"):
        decoded(second, export)


def test_a_reader_alone_tells_of_the_other_assay():
    second = second_round(PCRS["ct model"])
    assert decoded(second, plate(second, ["S002"], form="grid"), 'reader = "grid"').positives == ("S002",)


def test_the_other_assays_own_ranges_hold():
    second = second_round(PCRS["neither"])
    assert decoded(second, plate(second, []), 'scale = "signal"\npositive_control = [2, 3]').failed_plates == (1,)


def test_going_back_without_the_file_is_warned_of():
    second = second_round(PCRS["scale"])
    third = poolkit.retest(decoded(second, plate(second, ["S002"], ["S003"]), ELISAS["signal"]))
    result = decoded(third, qpcr(third, BVDV={}), scale="ct", target="BVDV")
    assert any(note.startswith("Round 1 was on this scale too") for note in result.warnings)


@pytest.mark.parametrize("pcr", ["ct model", "a table", "a panel of one"])
@pytest.mark.parametrize("elisa", ["signal", "model", "agt"])
def test_calls_that_the_cts_settled_stay(pcr, elisa):
    """As yes or no, the nine samples where three rows and three columns meet cannot be told apart."""
    run = first_round(PCRS[pcr], 36, "array:rows=6")
    before = decoded(run, qpcr(run, BVDV={"S001": 19.13, "S008": 29.42, "S015": 33.1}))
    assert (before.positives, "S003" in before.retests) == (("S001", "S015"), False)
    second = stored(poolkit.retest(before))
    result = decoded(second, plate(second, ["S001", "S008", "S015"], ["S002"]), ELISAS[elisa])
    assert (result.positives, result.retests) == (("S001", "S008", "S015"), ("S002",))
    third = stored(poolkit.retest(result))
    last = decoded(third, plate(third, result.positives))
    assert (last.positives, last.retests) == (result.positives, ())
    assert "this round counts as yes or no" in last.record["model"]
    assert ("by signal" in last.record["model"]) == (elisa == "model")


@pytest.mark.parametrize("form", ["gen5", "list"])
@pytest.mark.parametrize(
    "how", [{"assay": ELISAS["signal"] + '\ntarget = "BVDV"'}, {"scale": "signal", "target": "bvdv"}]
)
def test_an_elisa_counts_for_one_target_of_a_panel_and_clears_no_other(form, how):
    second = second_round(PANEL)
    export = plate(second, ["S002"], ["S003"], form)
    with pytest.raises(PoolkitError, match=r"BVDV and IBR.*which of them"):
        decoded(second, export, ELISAS["signal"])
    result = decoded(second, export, **how)
    assert (result.positives, result.retests) == (("S002",), ("S003", "S005", "S006", "S007", "S008"))
    third = stored(poolkit.retest(result))
    assert decoded(third, plate(third, [], form=form)).retests == ("S005", "S006", "S007", "S008")
    calls = calls_of(decoded(third, qpcr(third, BVDV={}, IBR={"S006": 22.4}), PANEL))
    assert [sample for sample, call in calls.items() if call != "negative"] == ["S002", "S006"]


@EACH_PCR
def test_the_pool_cut_off_still_holds_for_the_pools_that_were_read_with_it(pcr):
    """A faint row and a faint column meet in S001. Under the lab's own pool cut-off, other pools clear the rest."""
    run = first_round(pcr, 36, "array:rows=6")
    second = stored(poolkit.retest(decoded(run, qpcr(run, BVDV={"S001": 37.51}))))
    assert second.design.samples == ("S001",)
    assert decoded(second, plate(second, []), ELISAS["signal"]).retests == ()


def test_another_pcr_target_does_not_stand_for_a_panels_only_one():
    second = second_round(PCRS["a panel of one"])
    with pytest.raises(PoolkitError, match="rule=each on BVDV"):
        decoded(second, qpcr(second, IBR={}))


def test_in_the_terminal(cli):
    Path("pcr.toml").write_text(FOR_THE_RUN + PCRS["ct model"], encoding="utf-8")
    Path("elisa.toml").write_text(ELISAS["signal"], encoding="utf-8")
    cli("design --samples 16 --prevalence 0.03 --construction dorfman:size=4 --assay pcr.toml -o run.xlsx")
    Path("pcr.txt").write_text(qpcr(poolkit.read_workbook("run.xlsx"), BVDV={"S002": 27.31}), encoding="utf-8")
    cli("retest run.xlsx pcr.txt -o round2.xlsx")
    Path("od.txt").write_text(plate(poolkit.read_workbook("round2.xlsx"), ["S002"], ["S003"]), encoding="utf-8")
    assert "--assay" in cli("decode round2.xlsx od.txt", code=1).stderr
    assert "1 positive, 1 retest" in cli("decode round2.xlsx od.txt --assay elisa.toml").stdout
    cli("retest round2.xlsx od.txt --assay elisa.toml -o round3.xlsx")
    Path("again.txt").write_text(plate(poolkit.read_workbook("round3.xlsx"), []), encoding="utf-8")
    counts = json.loads(cli("decode round3.xlsx again.txt --json").stdout)["counts"]
    assert (counts["positive"], counts["negative"]) == (1, 15)


@pytest.mark.parametrize("by_file", [True, False])
def test_on_the_page(by_file):
    def upload(name, data):
        return {"name": name, "data": base64.b64encode(data).decode()}

    client, second = create_app([]).test_client(), second_round(PCRS["ct model"])
    poolkit.write_workbook(second, stream := io.BytesIO())
    how = {"assay": upload("elisa.toml", ELISAS["signal"].encode())} if by_file else {"scale": "signal"}
    results = [upload("od.txt", plate(second, ["S002"], ["S003"]).encode())]
    request = {"workbook": upload("round2.xlsx", stream.getvalue()), "results": results, **how}
    workbook = client.post("/_page/retest", json=request).json["workbook"]
    third = poolkit.read_workbook(named(base64.b64decode(workbook["data"])))
    results = [upload("od.txt", plate(third, ["S003"]).encode())]
    counts = client.post("/_page/decode", json={"workbook": workbook, "results": results}).json["counts"]
    assert (counts["positive"], counts["negative"]) == (2, 14)
