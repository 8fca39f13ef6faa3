"""Tables of past results, as labs keep them."""

import io

import pandas as pd
import pytest

import poolkit
from poolkit.estimation.past import Pair
from poolkit.inputs.past_results import frame_document, read_past_results
from poolkit.tables.documents import open_document

HEAD = "ct,pool_size,pool_ct\n"
FRAME = pd.DataFrame({"Ct": [21.5, 30.25, 36], "Pool size": [None, 8, 8], "POOL_CT": [None, 33.5, "Undetermined"]})


def read(content, cutoff=40):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = "past.csv"
    return read_past_results(open_document(stream), cutoff)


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
        lambda: read_past_results(frame_document(FRAME), 40),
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
        ("target,ct\nN1,30\nRP,25\n", "mixes the targets N1 and RP"),
        ("ct,Ct in pool\n30,33\n", 'not read: column "Ct in'),
    ],
)
def test_columns_that_change_the_meaning_are_named(text, warning):
    assert warning in read(text).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample,extract\na,3\n", 'no column is headed "ct". It begins with "sample" and "extract"'),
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
