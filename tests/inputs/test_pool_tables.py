"""Tables of pools, as programmes keep them."""

import io
from datetime import date, datetime, timedelta

import openpyxl
import pandas as pd
import pytest

import poolkit
from helpers import CASES, named


def rates_of(text, **options):
    return poolkit.estimate_rates(named(text.replace("|", "\n")), **options)


def labels_of(cells, by="date:day", **options):
    table = pd.DataFrame({by.partition(":")[0]: cells, "size": 1, "result": 0})
    return poolkit.estimate_rates(table, by=by, **options)[by].tolist()


def workbook(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Pools")
    for row in rows:
        sheet.append(row)
    change(sheet)
    book.save(stream := io.BytesIO())
    return named(stream.getvalue(), "pools.xlsx")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("size,result|5,POS|6,neg|7,inconclusive|8,|9,Invalid|,pending|3,N/A|4,-", {}, (2, 1, 11, 6)),
        ("size,result|5,+|6,-|7,?", {}, (2, 1, 11, 1)),
        ("size,result|5,positive|6,negative|7,undetermined", {}, (2, 1, 11, 1)),
        ("Season 2025||NumMosquitos,WnvPresent|5,1|6,0|Total,1", {}, (2, 1, 11, 0)),
        ("Poolgröße;Ergebnis|5;positiv|6;nicht nachgewiesen|7;fraglich", {}, (2, 1, 11, 1)),
        ("No. of ticks;Borrelia Ct|5;31,2|6;Undetermined|7;40|8;|9;0", {}, (3, 1, 18, 2)),
        ("size,result|5,31.2|6,36|7,No Ct", {"cutoff": 35}, (3, 1, 18, 0)),
        ("size,result,ct|5,pos,38|6,neg,|7,invalid,30|8,,31", {}, (2, 1, 11, 2)),
        ("size,result,ct|5,pos,38|6,neg,|7,invalid,30|8,,31", {"cutoff": 35}, (3, 1, 19, 1)),
        ("cows,OD|5,0.9|6,0.1|7,OVRFLW", {"cutoff": 0.3, "scale": "signal"}, (3, 2, 18, 0)),
        ("pool size,# pools,# positive|5,10,2|6,1,0|7,4,", {}, (11, 2, 56, 4)),
        ("x,m,n|1,5,10|0,6,1", {}, (11, 1, 56, 0)),
        ("size,positive,negative|5,1,9|6,0,1", {}, (11, 1, 56, 0)),
        ("size,pools,result|5,10,negative|6,2,positive", {}, (12, 2, 62, 0)),
        ("lot,result|a,yes|b,no", {"size": 200}, (2, 1, 400, 0)),
        ("k,WNV,SLE|5,1,0|6,0,0", {"size_column": "K", "result_column": "wnv"}, (2, 1, 11, 0)),
    ],
)
def test_pools_are_counted_and_no_result_is_never_negative(text, options, expected):
    assert tuple(rates_of(text, **options)[["pools", "positive_pools", "individuals", "no_result"]].iloc[0]) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("size,result|5,maybe", {}, 'row 2, column "result": "maybe" is not an outcome'),
        ("size,result|5,0|5,31.2", {}, 'row 3, column "result": "31.2" is neither 0 nor 1'),
        ("size,ct|5,1", {}, '"1" is not a Ct'),
        ("size,ct|5,31", {"cutoff": 0.3}, "between 10 and 60"),
        ("size,od|5,0.7", {"scale": "signal"}, "never guessed"),
        ("size,ct|5,31,2|6,30|7,29", {}, "row 2: there are more cells than headings"),
        ("size,result|5,1|,0", {}, 'row 3, column "size": an empty cell is not a pool'),
        ("size,result|2.5,1", {}, "is not a pool's size"),
        ("size;result|1.000;1", {}, "may mean 1.000 or 1000"),
        ("size,result|5,|6,invalid", {}, "no pool has a result"),
        ("site,result|a,1", {}, 'no column is headed "size"'),
        ("size,WNV|5,1", {}, "`result_column`"),
        ("size,WNV result,SLE result|5,1,0", {}, "could each be the result"),
        ("individuals,pools,positive|500,10,1", {}, "`size_column`"),
        ("size,n,positive|50,10,1", {}, 'head it "pools"'),
        ("pools,size,result|1,5,no|2,5,no|3,5,no|4,5,no|5,5,no", {}, "like ids"),
        ("size,pools,positive|5,2,3", {}, "more positive pools"),
        ("size,result|5,1", {"size": 4}, "its own sizes"),
        ("size,result|5,1", {"by": "site"}, 'no column is headed "site". It has "size" and "result"'),
        ("size,result,note|5,1,a", {"by": "note"}, "Rename yours"),
        ("size,result,date|5,1,2025-01-01", {"by": "date:fortnight"}, "day, week, month or year"),
    ],
)
def test_a_table_that_is_not_understood_is_refused(text, options, message):
    with pytest.raises(poolkit.PoolkitError, match=message):
        rates_of(text, **options)


def test_the_cutoff_is_on_record_and_doubts_are_warned_of():
    found = rates_of("pool,site,virus,size,ct|1,Park,WNV,5,30|1,Park,SLE,5,|2,park,WNV,5,41|3,,WNV,5,41", by="site")
    assert found.attrs["record"]["Positive"] == "Ct below 40 (the default cut-off)"
    warnings = " ".join(found.attrs["warnings"])
    parts = ["write Undetermined", '"Park" and "park"', "group with no name", 'mix "WNV" and "SLE"', "repeats"]
    assert [part for part in parts if part not in warnings] == []


@pytest.mark.parametrize(
    "labels",
    [
        ["-5", "007", "7", "10.25", "10.5", "1E5", ""],
        ["NA", "Trap 2", "trap 10"],
        ["May", "June", "August"],
        ["30/06/2025", "01/07/2025"],
    ],
)
def test_labels_stay_as_written_and_sort_as_people_would(labels):
    assert labels_of(labels[::-1], by="group") == labels


def test_labels_that_look_the_same_are_one_group():
    assert labels_of(["Le Pr\u00e9", "Le\u00a0Pre\u0301", "Le  Pr\u00e9"], by="site") == ["Le Pr\u00e9"]


def test_weeks_around_new_year():
    days = [date(2020, 12, 20) + timedelta(step + 365 * year) for year in range(7) for step in range(22)]
    table = pd.DataFrame({"date": days, "size": 1, "result": 0})
    iso = poolkit.estimate_rates(table, by=["date:day", "date:week"])
    assert iso["date:week"].tolist() == [day.strftime("%G-W%V") for day in days]
    # The first MMWR week runs from Sunday to Saturday and has at least four days of the year.
    expected = {
        "2021-01-02": "2020-W53",
        "2021-01-03": "2021-W01",
        "2022-01-01": "2021-W52",
        "2023-12-31": "2024-W01",
        "2024-12-28": "2024-W52",
        "2024-12-29": "2025-W01",
        "2026-01-03": "2025-W53",
        "2026-01-04": "2026-W01",
    }
    mmwr = poolkit.estimate_rates(table, by=["date:day", "date:week"], weeks="mmwr").set_index("date:day")
    assert mmwr["date:week"][list(expected)].to_dict() == expected


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["03/04/2025", "13/04/2025"], {}),
        (["4/3/25 8:15 PM", "4/13/25 9:00 AM"], {}),
        (["03.04.25", "13.04.25"], {}),
        (["03-Apr-25", "Sunday, April 13th, 2025"], {}),
        (["3 de abril de 2025", "20250413"], {}),
        (["2025-04-03T23:00:00+02:00", "45760"], {}),
        (["04/03/2025", "2025/04/13"], {"date_order": "mdy"}),
        (["25-04-03", "25-04-13"], {"date_order": "ymd"}),
        (pd.to_datetime(["2025-04-03", "2025-04-13"]), {}),
    ],
)
def test_dates_are_read_in_the_order_that_their_column_shows(cells, options):
    assert labels_of(cells, **options) == ["2025-04-03", "2025-04-13"]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["03/04/2025", "05/04/2025"], {}, r"3 April 2025 \(date_order=dmy\) or 4 March 2025"),
        (["25-04-03", "25-04-13"], {}, "date_order=ymd"),
        (["13/04/2025", "04/14/2025"], {}, 'row 3, column "date": "04/14/2025" has day and month in another order'),
        (["13/04/2025"], {"date_order": "mdy"}, "not a date under date_order=mdy"),
        (["2025-02-30"], {}, "is not a date"),
        (["23"], {}, "is not a date"),
    ],
)
def test_dates_are_never_guessed(cells, options, message):
    with pytest.raises(poolkit.PoolkitError, match=message):
        labels_of(cells, **options)


def test_a_workbook_is_read_as_it_is_shown():
    def dress(sheet):
        sheet.merge_cells("B2:B3")
        sheet["B2"].number_format = "000"

    rows = [["Collection date", "Trap", "Size", "Result"], [date(2025, 4, 3), 7, 5, True]]
    rows.append([datetime(2025, 4, 4, 21, 30), None, 6, False])
    found = poolkit.estimate_rates(workbook(rows, dress), by=["date:month", "trap"])
    assert found.iloc[:, :5].to_numpy().tolist() == [["2025-04", "007", 2, 1, 11]]


def test_dates_that_excel_half_converted_are_refused():
    rows = [["date", "size", "result"], [date(2025, 3, 4), 5, 1], ["13/04/2025", 5, 0]]
    with pytest.raises(poolkit.PoolkitError, match="swaps day and month"):
        poolkit.estimate_rates(workbook(rows), by="date:week")


def test_verdicts_beside_cts_are_not_passed_over():
    file = CASES / "pools/ct-beside-verdict.csv"
    with pytest.raises(poolkit.PoolkitError, match=r'\(3 and 4\): column "test_code" and column "cq" could') as refusal:
        poolkit.estimate_rates(file)
    assert list(refusal.value.choices) == ["test_code", "cq"]
    named_ones = [poolkit.estimate_rates(file, result_column=name) for name in refusal.value.choices]
    assert [(each["positive_pools"][0], each.attrs["warnings"]) for each in named_ones] == [(1, []), (3, [])]
    assert '"test_code" says otherwise' in poolkit.estimate_rates(file, cutoff=40).attrs["warnings"][0]


@pytest.mark.parametrize(
    ("heading", "cells", "answer"),
    [
        ("lab", "neg neg neg pos", "refused"),
        ("lab", "no no no yes", "refused"),
        ("lab", "FALSE FALSE FALSE TRUE", "refused"),
        ("lab", "0.0 invalid 0.0 1.0", "refused"),
        ("Call", "pos pos pos neg", "refused"),
        ("lab", "pos pos pos pos", "refused"),
        ("lab", "0 0 0 0", "named"),
        ("gravid", "1 0 0 0", "named"),
        ("lab", "0 1 1 1", "quiet"),
        ("replicate", "1 1 1 1", "quiet"),
        ("traps", "0 1 2 1", "quiet"),
    ],
)
def test_any_column_that_reads_like_verdicts_is_weighed(heading, cells, answer):
    table = pd.DataFrame({"size": 50, "ct": ["Undetermined", 37.2, 38.4, 24.9], heading: cells.split()})
    try:
        found = "named" if f'"{heading}"' in str(poolkit.estimate_rates(table).attrs["warnings"]) else "quiet"
    except poolkit.PoolkitError as error:
        found = "refused" if "could each be the result" in str(error) else str(error)
    assert found == answer
    assert poolkit.estimate_rates(table, by=heading).attrs["warnings"] == []


def test_a_column_headed_result_is_read_and_a_rival_is_named():
    table = pd.DataFrame({"size": 5, "result": [0, 1, 1, 1], "confirmed": [0, 0, 1, 1], "gravid": [1, 0, 0, 0]})
    (warning,) = poolkit.estimate_rates(table).attrs["warnings"]
    assert 'column "confirmed" says otherwise than column "result"' in warning
