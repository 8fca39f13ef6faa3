"""The reports."""

import csv
import hashlib
import json
from html.parser import HTMLParser

import pytest
from openpyxl import load_workbook

import poolkit
from helpers import clean_results, libreoffice, results_csv


@pytest.fixture
def reports(cli, run, tmp_path):
    results = clean_results(run.design, ["<b>é</b>"])
    stray = next(pool for pool, word in results.items() if word == "negative")
    (tmp_path / "r.csv").write_text(results_csv(results | {stray: "positive"}), encoding="utf-8")
    for kind in ("csv", "xlsx", "json", "html"):
        cli(f"decode run.xlsx r.csv -o calls.{kind}")
    return stray


def test_ids_never_become_formulas_and_come_back_unchanged(cli, run, reports, tmp_path):
    for name in ("run.xlsx", "calls.xlsx"):
        assert not [cell for sheet in load_workbook(name) for row in sheet for cell in row if cell.data_type == "f"]
    cli("export run.xlsx --format matrix -o matrix.csv")
    for name in ("calls.csv", "matrix.csv"):
        cells = {cell for row in csv.reader((tmp_path / name).open(encoding="utf-8-sig")) for cell in row}
        assert {"00123", "1E5", "MARCH1", "NA", "'=1+1", "'@SUM(A1)"} <= cells
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    for name in ("calls.csv", "calls.xlsx", "matrix.csv", libreoffice(tmp_path / "calls.xlsx", tmp_path / "saved")):
        assert tuple(poolkit.read_samples(name)["sample"]) == run.design.samples, name


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_html_report_is_self_contained_with_positives_first(reports, tmp_path):
    page = Page((tmp_path / "calls.html").read_text("utf-8"))
    assert (page.links, "script" in page.tags) == ([], False)
    order = [
        page.texts.index(text)
        for text in ("<b>é</b>", "Controls", "Reasons", "All samples", "Sample plates", f"{reports} !", "Record")
    ]
    assert order == sorted(order)


def test_every_report_carries_the_same_record(reports, tmp_path):
    record = json.loads((tmp_path / "calls.json").read_text("utf-8"))["record"]
    hashes = {name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in ("run.xlsx", "r.csv")}
    assert {each["name"]: each["sha256"] for each in record["inputs"]} == hashes
    book = load_workbook("calls.xlsx")
    assert book["Disagreeing pools"]["A2"].value == reports
    for text in (" ".join(Page((tmp_path / "calls.html").read_text("utf-8")).texts), str(list(book["Summary"].values))):
        for fact in (
            *hashes.values(),
            *record["assumptions"],
            *(record[key] for key in ("version", "model", "noise", "cutoffs")),
        ):
            assert fact in text
