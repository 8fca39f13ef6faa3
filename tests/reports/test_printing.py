"""The reports on paper, printed by Chromium and LibreOffice."""

import re
import shutil
from dataclasses import replace

import pytest
from openpyxl import load_workbook
from playwright.sync_api import sync_playwright

import poolkit
from helpers import libreoffice, need
from reported_runs import PANEL, followed, html_of, sample_list

pytestmark = pytest.mark.slow

A4_WIDTH = int((210 - 2 * 12) / 25.4 * 96)
"""In pixels, within the margins. Letter is wider."""
OVERFLOWING = """() => [...document.querySelectorAll("body *")].filter(each =>
    each.getBoundingClientRect().right > innerWidth + 1 || (each.clientWidth && each.scrollWidth > each.clientWidth + 1)
).map(each => each.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def page():
    program = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-background-networking"])
        page = browser.new_page(viewport={"width": A4_WIDTH, "height": 900}, offline=True)
        page.emulate_media(media="print")
        yield page


@pytest.fixture(scope="module")
def panel():
    return followed(sample_list(384), pool_size=4, odd={"R2P003": "Invalid"})


def pages_in(pdf):
    return len(re.findall(rb"/Type ?/Page\b", pdf))


def most_pages(page):
    return max(pages_in(page.pdf(format=paper)) for paper in ("A4", "Letter"))


def signed_page(page, result):
    """Its text, once it is known to be one page, in a report of which nothing is cut off."""
    page.set_content(html_of(result))
    assert page.evaluate(OVERFLOWING) == []
    page.add_style_tag(content="body > :not(#signed) { display: none; }")
    assert most_pages(page) == 1
    return page.inner_text("#signed")


@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_four_targets_on_384_samples_print_on_eight_pages_with_nothing_cut_off(page, panel, rounds):
    page.set_content(html_of(panel[0][rounds - 1]))
    assert most_pages(page) <= 8
    assert page.evaluate(OVERFLOWING) == []
    assert page.locator("#samples .id").all_inner_texts() == list(sample_list(384)["sample"])


def test_the_signed_page_has_each_positive_with_its_targets(page, panel):
    results, truth = panel
    lines = signed_page(page, results[-1]).splitlines()
    expected = {f"{sample} {', '.join(name for name in PANEL if (sample, name) in truth)}" for sample, _ in truth}
    assert {line for line in lines if line.startswith("SW-")} == expected
    assert {"Every call is final.", "Every control passed in rounds 1, 2 and 3.", "Signature"} <= set(lines)


def test_the_signed_page_stays_one_page_and_no_warning_is_lost(page, panel):
    first = panel[0][0]
    changed = f"A final call has changed: {', '.join(first.table['sample'])} were negative, and are now retest."
    warnings = [f"Warning {number}: " + "MANY WIDE WORDS. " * (number % 20) for number in range(70)]
    record = {**first.record, "changed": [changed], "deviations": ["It leaked."] * 30, "caution": "Take care. " * 300}
    crowded = replace(first, warnings=(changed, *warnings), record=record)
    text = signed_page(page, crowded)
    assert text.startswith("Correction\n\nA final call has changed: SW-2026-0001")
    assert "were negative, and are now retest." in text
    shown = len(re.findall(r"Warning \d+:", text))
    assert shown >= 5
    assert f"And {70 - shown} more." in text
    assert all(note in html_of(crowded) for note in crowded.warnings)


@pytest.mark.parametrize(
    ("ids", "own", "targets"),
    [
        ("{}", 0, ("N1",)),
        ("WMW-2026-{:06}", 0, PANEL),
        ("W" * 60 + "{}", 30, PANEL),
        ("S{}", 1, tuple(f"Respiratory pathogen no. {number}" for number in range(26))),
    ],
    ids=["short ids", "wide ids", "long ids and many columns", "many targets"],
)
def test_nothing_is_cut_off_in_other_lists(page, ids, own, targets):
    table = sample_list(12, ids, own)
    signed_page(page, followed(table, targets, pool_size=4)[0][-1])
    listed = page.text_content("#samples")
    assert all(cell in listed for cell in table.to_numpy().flat)


def test_a_panels_workbook_prints_each_sheet_one_page_wide(tmp_path):
    result = followed(sample_list(12), pool_size=4)[0][-1]
    poolkit.write_report(result, path := tmp_path / "report.xlsx")
    # Calls, two of Summary, a sample plate, two pool plates, Disagreeing pools, and two for 96 rows of History at most.
    assert pages_in(libreoffice(path, tmp_path, "pdf").read_bytes()) <= 9
    saved = load_workbook(libreoffice(path, tmp_path / "saved"))["History"]
    assert list(saved.values) == list(load_workbook(path)["History"].values)
