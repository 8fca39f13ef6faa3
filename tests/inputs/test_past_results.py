"""Tables of past results, as labs keep them."""

import io
from dataclasses import replace

import pandas as pd
import pytest

import poolkit
from poolkit.estimation.past import Pair
from poolkit.inputs.past_results import frame_document, read_past_results
from poolkit.settings.resolver import settings_for
from poolkit.tables.documents import open_document

HEAD = "ct,pool_size,pool_ct\n"
FRAME = pd.DataFrame({"Ct": [21.5, 30.25, 36], "Pool size": [None, 8, 8], "POOL_CT": [None, 33.5, "Undetermined"]})


def read_table(content, **options):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = "past.csv"
    return read_past_results(open_document(stream), 40, settings_for(options))


def read(content, **options):
    """The one target of a table, with all warnings."""
    table = read_table(content, **options)
    (past,) = table.targets
    return replace(past, warnings=(*table.warnings, *past.warnings))


def pairs(past):
    return [(pair.ct, pair.pool_size, pair.pool_ct) for pair in past.pairs]


def workbook():
    stream = io.BytesIO()
    FRAME.to_excel(stream, startrow=2, startcol=1, index=False)
    return stream.getvalue()


@pytest.mark.parametrize(
    "reading",
    [
        lambda: read(HEAD + "21.5\n30.25,8,33.5\n\n36,8,No Ct\n"),
        lambda: read("Lauf 3\n\nProbe;Ct-Wert;Pool Size;Pool Ct\nä;21,5;;\nb;30,250;8;33,5\nc;36;8;negativ\n"),
        lambda: read("Pooled Cq\tnote\tCq\tpoolsize\n\t\t21.5\n33.5\tx\t30.25\t8\n>40\t\t36\t8.0\n".encode("utf-16")),
        lambda: read(workbook()),
        lambda: read_past_results(frame_document(FRAME), 40, settings_for({})).targets[0],
    ],
)
def test_every_form_gives_the_same_results(reading):
    past = reading()
    assert (past.cts, pairs(past), past.warnings) == ((21.5, 30.25, 36), [(30.25, 8, 33.5), (36, 8, None)], ())


def test_a_lone_column_keeps_its_decimal_commas():
    assert read("ct\n21,5\n30\n36,75\n").cts == (21.5, 30, 36.75)


def test_a_negative_sample_with_a_pool_result_is_a_negative_pool():
    assert read(HEAD + "Undetermined,8,35\n").pairs == (Pair(None, 8, 35, "row 2"),)


@pytest.mark.parametrize(
    ("row", "cts", "paired", "warning"),
    [
        ("35,8,", (35,), [], "no result under pool_ct"),
        ("35,8,N/A", (35,), [], "write Undetermined"),
        ("35,8,Invalid", (35,), [], "no result under pool_ct"),
        ("35,8,40", (35,), [(35, 8, None)], "taken as undetected"),
        ("41,,", (), [], "give --cutoff"),
        (",8,30", (), [], "no result under ct"),
        ("Undetermined,,", (), [], "negative samples with no pool"),
    ],
)
def test_no_row_is_dropped_or_changed_in_silence(row, cts, paired, warning):
    past = read(f"{HEAD}20,,\n{row}\n")
    (note,) = past.warnings
    assert (past.cts, pairs(past)) == ((20, *cts), paired)
    assert note.startswith("past.csv, 1 row (3): ")
    assert warning in note


def test_a_sample_in_two_pools_is_one_positive_and_a_mean_is_none():
    past = read("sample," + HEAD + "a,30,4,32\na,30,8,33\nb,30,,\nMean,30\nTotal: 3 samples\n")
    assert (past.cts, len(past.pairs), len(past.warnings)) == ((30, 30), 2, 2)


def test_a_named_pool_counts_once_and_not_with_several_positives():
    rows = [
        "A,20,2,21",
        "A,37,2,21",
        "B,neg,2,31",
        "B,30,2,31",
        "C,neg,2,neg",
        "C,neg,2,neg",
        "D,37,2,neg",
        "D,38,2,neg",
    ]
    past = read("pool," + HEAD + "\n".join(rows))
    assert pairs(past) == [(30, 2, 31), (None, 2, None), (37, 2, None), (38, 2, None)]
    assert len(past.cts) == 5
    assert "4 rows (2, 3, 4 and 7)" in past.warnings[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("ct,ct5,ct10\n30,32,33\n", 'not read: column "ct5" and column "ct10"'),
        ("CT Ct,NG Ct\n30,31\n", 'not read: column "NG Ct"'),
        ("ct,Pooled with\n30,B\n", 'not read: column "Pooled with"'),
        ("ct,1:5,1:5 in water\n30,32,33\n", 'not read: column "1:5 in water"'),
    ],
)
def test_columns_that_change_the_meaning_are_named(text, warning):
    assert warning in read(text).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample,extract\na,3\n", 'no column is headed "ct". The headings are "sample" and "extract"'),
        ("ct\n", "no rows under the heading"),
        ("ct,Cq\n20,21\n", 'row 1: column "ct" and column "Cq" could both be ct'),
        ("ct,pool_ct\n20,23\n", 'none headed "pool_size"'),
        (HEAD + "20,,23\n", "row 2: a pool_ct has no pool_size"),
        (HEAD + "20,2.5,23\n", 'row 2: the pool_size "2.5"'),
        (HEAD + "20,0,23\n", 'row 2: the pool_size "0"'),
        (HEAD + "20,8,positive\n", 'row 2, column "pool_ct": "positive" is not a Ct'),
        (HEAD + "20,5,8,23,5\n", "row 2: there are more cells than headings"),
        ("ct\n20\n2730\n", 'row 3, column "ct": "2730" is not a Ct'),
        ("ct\n20\n2024-03-27\n", 'row 3, column "ct": "2024-03-27" is not a Ct'),
    ],
)
def test_bad_input_is_refused_with_its_place(text, message):
    with pytest.raises(poolkit.PoolkitError, match=r"^past\.csv") as refusal:
        read(text)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "headings",
    [
        "Ct,Ct 1:5,Ct 1:10",
        "Individual Ct,pool of 5,Pool of 10",
        "Cq,Pool_5 Ct,Pool_10 Ct",
        "ct,5x,10X",
        "ct,1:05,01:10:00",
        "Ct (neat),Ct (1 in 5),Ct (1 in 10)",
        "SARS-CoV-2 Ct,SARS-CoV-2 Ct pool of 5,1:10",
    ],
)
def test_a_column_for_each_size_gives_a_pair_for_each_cell(headings):
    past = read(f"{headings}\n30,32,33.5\n36,38,Undetermined\n")
    assert (past.cts, past.warnings) == ((30, 36), ())
    assert pairs(past) == [(30, 5, 32), (36, 5, 38), (30, 10, 33.5), (36, 10, None)]


def test_a_mean_under_a_wide_table_is_no_positive():
    past = read("name,ct,1:5,1:10\nMax,30,32,33\nAda,20,22,23\nMean,25,27,28\n")
    assert past.cts == (30, 20)
    assert "1 row (4): totals or remarks" in past.warnings[0]


def test_an_empty_cell_under_a_size_is_neither_a_hit_nor_a_miss():
    past = read("ct,1:5,1:10\n30,32,\n")
    assert pairs(past) == [(30, 5, 32)]
    assert "1 row (2): no result under pool_ct" in past.warnings[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Study 4\nid,1,1:5\na,30,32", {"ct_column": "1"}),
        ("ct1,ct5,d5\n30,32,2", {"ct_column": "ct1", "pool_ct_column": "ct5=5"}),
        ("Own,1:5 urine,1:5 water\n30,32,35", {"ct_column": "own", "pool_ct_column": "1:5 urine"}),
        ("before,n,after\n30,5,32", {"ct_column": "before", "pool_ct_column": "after", "size_column": "n"}),
        ("n=1,n=5\n30,32", {"ct_column": "n=1", "pool_ct_column": "n=5=5"}),
        (HEAD + "30,1:5,32", {}),
    ],
)
def test_columns_can_be_named(text, options):
    assert pairs(read(text, **options)) == [(30, 5, 32)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Target,ct,pool_size,pool_ct\nN1,30,5,32\nFlu A,21,5,23\nRP,25,5,25", {"control_target": "rp"}),
        ("Virus,Ct,Ct 1:5\nN1,30,32\nFlu A,21,23", {}),
        ("What,Ct,Ct 1:5\nN1,30,32\nE,1000,1\nFlu A,21,23", {"target_column": "what", "target": ["n1", "flu a"]}),
        ("N1 Ct,Flu A Ct,RP Ct,Flu A 1:5,N1 1:5\n30,21,25,23,32", {"control_target": "RP"}),
        ("Cq (N1),Cq (Flu A),Pool size,Pool Cq (N1),Flu A Cq pooled\n30,21,5,32,23", {}),
        ("N1_1:5,Flu A_1:5,N1_own,Flu A_own\n32,23,30,21", {"ct_column": ["N1_own=N1", "Flu A_own=Flu A"]}),
        ("N1 Ct,Flu A Ct,N1 P5,Flu A P5\n30,21,32,23", {"pool_ct_column": ["Flu A P5=5", "N1 P5=5"]}),
    ],
)
def test_long_and_wide_tables_give_each_target_its_own_pairs(text, options):
    found = {past.target: pairs(past) for past in read_table(text, **options).targets}
    assert found == {"N1": [(30, 5, 32)], "Flu A": [(21, 5, 23)]}


@pytest.mark.parametrize("names", [["CT", "TV"], ["HSV 1/2", "VZV"], ["HPV 16", "HPV 18"], ["RSV (A)", "RSV (B)"]])
def test_a_target_keeps_its_name(names):
    table = read_table(f"{names[0]} Ct,{names[1]} Ct\n30,21")
    assert [(past.target, past.cts) for past in table.targets] == [(names[0], (30,)), (names[1], (21,))]


def test_a_target_that_is_left_out_is_named():
    assert 'the limit does not cover "N2"' in read("N1 Ct,N2 Ct\n30,31", target="N1").warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "field", "message"),
    [
        ("id,1,1:5", {}, "ct_column", 'The headings are "id", "1" and "1:5"'),
        ("id,1,1:5", {"ct_column": "own"}, "ct_column", 'no column is headed "own"'),
        ("id,ct1,ct10", {}, "ct_column", "could both be ct"),
        ("id,Ct run 1,Ct run 2", {}, "ct_column", "could both be ct"),
        ("id,N1 Ct,N1 frozen Ct", {}, "ct_column", "could both be ct"),
        ("id,Ct,Cq", {"ct_column": ["Ct", "Cq"]}, "ct_column", "do not name two targets"),
        ("ct,Pool 1,Pool 2", {}, "pool_ct_column", '"Pool 1" may be no pool size'),
        ("ct,pool_size,Ct 1:5", {}, "pool_ct_column", "may be no pool size"),
        ("ct,1:5,5x", {}, "pool_ct_column", "could both be pool_ct"),
        ("ct,1:5 urine,1:5 water", {}, "pool_ct_column", "it is not clear"),
        ("N1 Ct,N2 Ct,Ct 1:5", {}, "pool_ct_column", "it is not clear"),
        ("N1 Ct,N2 Ct,P5", {"pool_ct_column": "P5=5"}, "pool_ct_column", "does not name one of the targets"),
        ("id,ct,P5", {"pool_ct_column": "P5"}, "size_column", '"P5=5"'),
        ("id,ct,P5", {"pool_ct_column": "P5=five"}, "pool_ct_column", "how many samples"),
        ("id,N1 Ct,RNase P Ct", {}, "control_target", 'If "RNase P" is an internal control'),
        ("id,N1 Ct,N2 Ct", {"control_target": "RP"}, "control_target", 'it has "N1" and "N2"'),
        ("id,N1 Ct,RP Ct", {"control_target": "RP", "target": "RP"}, "control_target", "cannot also be"),
        ("target,gene,ct\nA,B,20", {}, "target_column", "could both be the target"),
        ("target,N1 Ct,N2 Ct\nA,20,20", {}, "ct_column", "several columns of Cts"),
    ],
)
def test_a_table_in_doubt_is_refused_with_the_option_that_settles_it(text, options, field, message):
    with pytest.raises(poolkit.PoolkitError) as refusal:
        read_table(f"{text}\n30,31,32\n", **options)
    assert (refusal.value.field, message in str(refusal.value)) == (field, True)


def test_a_ct_without_a_target_is_given_to_none():
    with pytest.raises(poolkit.PoolkitError, match='row 3: column "target" is empty'):
        read_table("target,ct\nN1,30\n,31\nN2,32")


def test_one_of_several_sheets_must_be_named():
    stream = io.BytesIO()
    with pd.ExcelWriter(stream) as book:
        for name, ct in (("May", 25), ("June", 30)):
            pd.DataFrame({"ct": [ct]}).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(poolkit.PoolkitError, match='"May" and "June" each have Cts'):
        read(stream.getvalue())
    assert read(stream.getvalue(), sheet="june").cts == (30,)
