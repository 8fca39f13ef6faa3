"""Lists of no known format: whose they are, where they end, and what their headings say."""

import pytest

import poolkit
from helpers import CASES, named
from plugins.test_readers import groups
from poolkit import PoolkitError
from poolkit.plugin import find_tables, open_document

TABLES = CASES / "tables"
MACHINE = "Well,Name,Well Type,Efficiency,Ct\n"


def read(text, reader=None):
    return poolkit.read_results(named(text), reader=reader)


def found(text, reader=None):
    """Each well or pool, with its target if it has one: its value, or else its status."""
    rows = (reading.row() for reading in read(text, reader))
    return {f"{well} {target}".strip(): status if value is None else value for _, well, target, value, status in rows}


@pytest.fixture
def six_pools(cli):
    cli("design --samples 24 --prevalence 0.05 --construction dorfman:size=4 -o run.xlsx")
    return poolkit.read_workbook("run.xlsx")


def test_an_instruments_empty_ct_is_undetected_and_its_target_column_counts(cli):
    for reader in ("", "--reader list"):
        done = cli(f"read {TABLES / 'instrument-empty-ct.csv'} {reader}")
        assert groups(done.stdout) == groups((TABLES / "instrument-empty-ct.csv.expected.csv").read_text("utf-8"))
    assert "5 wells, from A1 on, have an empty Ct" in done.stderr
    as_typed = poolkit.read_results(TABLES / "instrument-empty-ct.csv", reader="list:blank=missing")
    assert ([each.value for each in as_typed], as_typed.warnings) == ([24.1], ())


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("B1,P02,Unkn,,", {"B1": "undetected"}),
        ("B1,P02,Unkn,,N/A", {"B1": "undetected"}),
        ("B1,,,,", {}),
        ("B1,P02,Unkn", {"B1": "invalid"}),
        ("B1,P02,Unkn,,\nC1,P03,Unkn,,No Ct", {"B1": "invalid", "C1": "undetected"}),
    ],
    ids=["named", "N/A", "unused", "cut short", "it has a word for no Ct"],
)
def test_which_of_an_instruments_empty_cells_are_no_ct(rows, expected):
    assert found(f"{MACHINE}A1,P01,Unkn,0.9,25\n{rows}") == {"A1": 25, **expected}


def test_an_instruments_table_with_no_ct_at_all_clears_nobody():
    with pytest.raises(PoolkitError, match="no end-point values"):
        read(f"{MACHINE}A1,P01,Unkn,,\nB1,P02,Unkn,,")


@pytest.mark.parametrize("more", ["", ",Ct Mean,Ct SD,Quantity", ",Threshold", ",Standard conc,Calculated conc"])
def test_a_list_that_may_be_typed_says_how_many_wells_are_empty_and_offers_the_choice(more):
    rest = "," * more.count(",")
    text = f"Well,Name,Ct{more}\nA1,x,25{rest}\nB1,y,{rest}\nC1,z,N/A{rest}"
    assert found(text) == {"A1": 25, "C1": "invalid"}
    [warning] = read(text).warnings
    assert "2 wells, from B1 on" in warning
    assert found(text, warning.split()[-1].rstrip(".")) == {"A1": 25, "B1": "undetected", "C1": "undetected"}


@pytest.mark.parametrize(("heading", "reader"), [(MACHINE, None), ("Well,Name,a,b,Ct\n", "list:blank=undetected")])
def test_wells_outside_the_run_are_no_reason_to_refuse_an_instruments_table(six_pools, heading, reader):
    cts = {"A1": "", "B1": 24, "C1": "", "D1": "", "E1": "", "F1": "", "A12": 20, "B12": ""}
    text = heading + "\n".join(f"{well},x,Unkn,,{ct}" for well, ct in cts.items())
    assert list(poolkit.decode(six_pools, read(text, reader)).calls["call"]).count("negative") == 20
    with pytest.raises(PoolkitError, match="not shifted"):
        poolkit.decode(six_pools, read("Well,Ct\nA1,25\nA12,20"))


@pytest.mark.parametrize(
    "end",
    [
        "Total,2",
        "\nPrinted on 3 May,by Ann",
        "\nAnalysis Parameters\nThreshold,0.2",
        "\nCurve,Formula,Slope,Offset\nStd,Y=A*X+B,1.5,0",
    ],
)
def test_a_list_ends_where_a_footer_or_another_table_begins(end):
    assert found(f"well,od\nA1,0.5\nB1,0.6\n{end}") == {"A1": 0.5, "B1": 0.6}


@pytest.mark.parametrize("between", ["", "Controls", "Page 1 of 2", "\nControl summary"])
def test_a_list_goes_on_after_a_gap_or_a_subtitle(between):
    assert found(f"pool,ct\nP01,25\n{between}\nP02,26\n{between}\nPC,27") == {"P01": 25, "P02": 26, "PC": 27}


@pytest.mark.parametrize("rows", ["A1,Sample,25\nB1,Sample,N/A", "1,Sample,25\n2,Sample,26", "A,Sample,x\nB,Blank,y"])
def test_a_row_of_data_is_no_heading(rows):
    assert not list(find_tables(open_document(named(f"Cup,Kind,Onset\n{rows}")).sheets, "Sample"))


def test_a_table_of_pools_is_read_under_its_own_heading(cli):
    assert (
        "3 with a result in 1 group, 1 positive" in cli(f"prevalence {CASES / 'pools/row-taken-as-heading.csv'}").stdout
    )


def test_a_pool_with_45_copies_is_not_cleared(cli, six_pools):
    file = TABLES / "copies-taken-as-ct.csv"
    calls = poolkit.decode(six_pools, poolkit.read_results(file), cutoff=1).calls
    assert list(calls["call"]) == ["negative"] * 4 + ["retest"] * 4 + ["negative"] * 16
    assert "--cutoff" in cli(f"decode run.xlsx {file}", code=1).stderr


@pytest.mark.parametrize("heading", ["Viral load", "Copies", "Conc.", "SQ", "Quantity", "Result (IU/mL)", "cp/mL"])
def test_a_quantity_is_a_signal_when_it_is_read_and_when_it_is_offered(heading):
    assert read(f"pool,{heading}\nP01,45", f"list:value={heading}").readings[0].entry.scale == "signal"
    with pytest.raises(PoolkitError) as refusal:
        read(f"pool,Foo,Bar,{heading}\nP01,1,2,45\nP02,3,4,")
    specs = [spec for offer in refusal.value.offers for spec in offer.choices.values()]
    assert [spec for spec in specs if heading in spec] == [specs[0]] == [f"list:pool=pool,value={heading},scale=signal"]


def test_a_column_of_units_shows_a_quantity():
    assert read("pool,Result,Unit\nP01,45,cp/mL").readings[0].entry.scale == "signal"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Well,Name,Well Type,Efficiency,Ct FAM,Ct VIC\nA1,x,Unkn,,,28",
            {"A1 Ct FAM": "undetected", "A1 Ct VIC": 28},
        ),
        ("well,FAM,VIC\nA1,N/A,28", {"A1 FAM": "invalid", "A1 VIC": 28}),
        ("well,Ct FAM,Target FAM,Ct VIC,Target VIC\nA1,25,flu,28,IC", {"A1 flu Ct FAM": 25, "A1 IC Ct VIC": 28}),
        ("well,target,dye,od\nA1,,FAM,1\nA1,,VIC,2", {"A1 FAM": 1, "A1 VIC": 2}),
        ("well,target,dye,od\nA1,flu,FAM,1\nA1,flu,VIC,2", {"A1 flu FAM": 1, "A1 flu VIC": 2}),
    ],
)
def test_no_channel_vanishes(text, expected):
    assert found(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Green\nWell,Ct\nA1,\nB1,24\n\nYellow\nWell,Ct\nA1,28\nB1,28",
        "FAM\npool,Ct\nP01,No Ct\n\nVIC\npool,Ct\nP01,28",
        "pool,Ct,FluB\nP01,No Ct,25\nP02,24,No Ct",
    ],
)
def test_channels_that_nothing_names_are_a_choice(text):
    with pytest.raises(PoolkitError, match="could be the result"):
        read(text)


def test_a_channel_that_gives_no_readings_is_named():
    assert 'column "Ct FAM" is empty' in read("pool,Ct FAM,Ct VIC\nP01,,No Ct").warnings[0]
    assert 'column "FAM" was not read' in read("pool,Result,FAM\nP01,neg,25").warnings[0]


@pytest.mark.parametrize("rows", ["pool,result\nP01,{}\nP02,{}\nP03,{}", "well,result\nA1,{}\nB1,{}\nC1,{}"])
def test_unknown_words_are_read_as_they_stand(rows):
    text = rows.format("Confirmed", "Clear", "Clear")
    assert list(found(text).values()) == ["Confirmed", "Clear", "Clear"]
    with pytest.raises(PoolkitError) as refusal:
        read(other := text.replace("result", "finding"))
    assert found(other, refusal.value.offers[0].choices["finding"]) == found(text)
