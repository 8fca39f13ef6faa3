"""What the reports say of all rounds, of each target, and of negatives from pools."""

import datetime
import io
import json
import re

import pandas as pd
import pytest
from openpyxl import load_workbook

import poolkit
from helpers import AWKWARD_IDS, ROOT
from poolkit.cli.result_view import show_result
from poolkit.reports import report_sheets
from reported_runs import export, html_of, reopened

TARGETS = ("FluA", "RSV")
CTS = {("S007", "RSV"): 28}


def two_rounds(targets=TARGETS, rule="each", samples=8, cts=CTS, odd=None, **options):
    """P01 is quiet. P02 reads two cycles later than S007 does alone."""
    run = reopened(poolkit.lay_out(poolkit.make_design(samples, pool_size=4)))
    first = poolkit.decode(run, export(run, cts, targets, odd), rule=rule, **options)
    run = reopened(poolkit.retest(first))
    return first, poolkit.decode(run, export(run, cts, targets))


def written(result, kind):
    poolkit.write_report(result, stream := io.BytesIO(), format=kind)
    return io.BytesIO(stream.getvalue())


def text_of(html):
    return " ".join(re.sub(r"<[^>]*>", " ", html).split())


def test_the_history_is_a_sheet_and_part_of_the_json():
    result = two_rounds()[1]
    titles = ("sample", "round", "pool", "pool_size", "plate", "well", "target", "value", "outcome")
    expected = [
        ("S007", 1, "P02", 4, 1, "B1", "FluA", None, "negative"),
        ("S007", 1, "P02", 4, 1, "B1", "RSV", 30, "positive"),
        ("S007", 2, "R2P03", 1, 1, "C1", "FluA", None, "negative"),
        ("S007", 2, "R2P03", 1, 1, "C1", "RSV", 28, "positive"),
    ]
    heading, *rows = load_workbook(written(result, "xlsx"))["History"].values
    assert (heading, len(rows), [row for row in rows if row[0] == "S007"]) == (titles, 2 * (8 + 4), expected)
    assert json.load(written(result, "json"))["history"] == [dict(zip(titles, row, strict=True)) for row in rows]


def test_ids_stay_text_in_the_history():
    design = poolkit.make_design(pd.DataFrame({"sample": AWKWARD_IDS}), pool_size=4)
    book = written(poolkit.decode(design, dict.fromkeys(design.pools, "negative")), "xlsx")
    assert list(pd.read_excel(book, "History", engine="calamine", dtype=str, na_filter=False)["sample"]) == AWKWARD_IDS


def test_a_history_too_long_for_a_sheet_ends_between_two_samples_and_says_so(monkeypatch):
    monkeypatch.setattr(report_sheets, "MOST_ROWS", 13)
    book = load_workbook(written(two_rounds()[1], "xlsx"))
    assert [row[0] for row in book["History"].values][8:] == ["S004", "(cut: see Summary)"]
    note = dict(row[:2] for row in book["Summary"].values)["History"]
    assert ("has 24 rows" in note, "ends before sample S005" in note) == (True, True)


def test_both_reports_have_every_rounds_plates_controls_and_files_with_a_date_and_a_line_to_sign():
    result = two_rounds(odd={"positive": 36.5}, caution="Our own words.")[1]
    book = load_workbook(written(result, "xlsx"))
    cells = " ".join(str(cell) for name in ("Summary", "Pool plates") for row in book[name].values for cell in row)
    for text in (text_of(html_of(result)), " ".join(cells.split())):
        for fact in (
            *("Pool plate 1, round 1", "P02 RSV 30", "round1-plate1.txt, SHA-256", "1 warning and 1 passed", "36.5"),
            *("Pool plate 1, round 2", "R2P03 RSV 28", "round2-plate1.txt, SHA-256", "Every control passed (2 wells)"),
            *("Our own words.", "Signature"),
        ):
            assert fact in text
        day = datetime.date.fromisoformat(re.search(r"\d{4}-\d\d-\d\d", text)[0])
        assert abs(day - datetime.datetime.now(datetime.UTC).date()).days <= 1


def test_an_earlier_rounds_void_plate_is_on_the_signed_page():
    signed = text_of(html_of(two_rounds(odd={"negative": 25})[1]).partition("</section>")[0])
    assert "Round 1: Control wells: 1 failed and 1 passed. Plate 1 is void. Every control passed in round 2." in signed


def test_a_round_of_an_old_workbook_is_not_said_to_have_passed():
    run = poolkit.read_workbook(ROOT / "tests/frozen/format1-panel.xlsx")
    targets = run.earlier[0].panel
    text = text_of(html_of(poolkit.decode(run, export(run, {}, targets))))
    assert "Round 1: Its workbook is from before version 1.2, and kept no controls" in text
    assert "Pool plate 1, round 1" in text


def test_negatives_from_pools_are_told_from_those_tested_alone():
    result = two_rounds()[1]
    listed = text_of(html_of(result).partition("<h2>All samples")[2]).replace("\N{MINUS SIGN}", "-")
    for row in ("S001 negative* -* -* A1", "S005 negative - - E1", "S007 positive - + G1", "a low load may be missed"):
        assert row in listed
    calls = pd.read_excel(written(result, "xlsx"), engine="openpyxl")
    assert list(calls.columns) == [*result.calls.columns, "final", "pooled negative"]
    assert list(calls["pooled negative"]) == ["yes"] * 4 + ["no"] * 4


def test_there_is_no_caution_where_every_negative_was_tested_alone():
    html = html_of(two_rounds(samples=4, cts={("S001", "RSV"): 28})[1])
    assert ("a low load may be missed" in html, "Every negative was tested alone." in html) == (False, True)


@pytest.mark.parametrize(
    ("targets", "rule", "line", "on_the_plate"),
    [
        (TARGETS, "each", "RSV: S007", "S007 RSV positive"),
        (("RSV",), None, "S007, for RSV", "S007 RSV positive"),
        (TARGETS, "any", "S007, for FluA or RSV", "S007 FluA or RSV positive"),
    ],
)
def test_every_list_of_positives_names_the_target(capsys, targets, rule, line, on_the_plate):
    result = two_rounds(targets, rule)[1]
    show_result(result)
    assert f"Positive: {line}\n" in capsys.readouterr().out
    assert ("Positive", line) in load_workbook(written(result, "xlsx"))["Summary"].values
    assert on_the_plate in text_of(html_of(result))


def test_a_panels_retests_name_their_targets(capsys):
    show_result(two_rounds()[0])
    assert re.findall(r"Retest: +(.*)", capsys.readouterr().out) == ["RSV: S005, S006, S007 and S008"]
