"""A panel's calls on the page, in real Chromium."""

import pytest
from playwright.sync_api import expect

import poolkit
from browsing import download, picture
from helpers import abi

pytestmark = pytest.mark.slow


def test_each_target_has_a_column_and_the_labs_caution_reaches_the_report(page, tmp_path):
    run = poolkit.lay_out(poolkit.make_design(8, pool_size=4))
    poolkit.write_workbook(run, tmp_path / "run.xlsx")
    rows = [
        (well.well, "", name, 25 if well.control == "positive" or (well.pool, name) == ("P02", "RSV") else "No Ct")
        for well in run.wells
        for name in ("FluA", "RSV")
    ]
    (tmp_path / "export.txt").write_text(abi(rows), encoding="utf-8")
    page.get_by_role("link", name="3 Results").click()
    page.set_input_files("#results-workbook", tmp_path / "run.xlsx")
    expect(page.locator("#clicking")).to_be_visible()
    page.set_input_files("#results-files", tmp_path / "export.txt")
    page.get_by_text("Targets, cut-offs and assay").click()
    page.fill("#rule", "each")
    page.get_by_text("Reporting", exact=True).click()
    page.get_by_label("Caution on pooled negatives").fill("Our own words.")
    page.get_by_role("button", name="Get the calls").click()
    listed = page.locator("#call-summary tr")
    expect(listed.first).to_contain_text("samplecallFluARSV")
    expect(listed.nth(1)).to_contain_text("S005retest\N{MINUS SIGN}R")
    picture(page, "panel")
    assert "Our own words." in download(page, "Download the report", tmp_path).read_text(encoding="utf-8")
    page.locator("#writer-form select").first.select_option("lims")
    with page.expect_download() as waiting:
        page.locator("#writer-form").get_by_role("button").click()
    lines = waiting.value.path().read_text(encoding="utf-8").splitlines()
    assert [line.partition(",")[0] for line in lines] == ["sample", "S001", "S002", "S003", "S004"]
    expect(page.locator("#writer-warnings")).to_contain_text("4 samples are held back")
