"""What the page asks, and how little, in real Chromium."""

import pytest
from playwright.sync_api import expect

import poolkit
from browsing import download, picture, serious_findings
from helpers import abi

pytestmark = pytest.mark.slow


def test_plain_pools_take_one_field_and_the_targets_are_picked(page, tmp_path):
    expect(page.locator("#design-form :is(input, select, textarea):visible")).to_have_count(4)
    picture(page, "design-empty")
    assert serious_findings(page) == []
    page.fill("#count", "20")
    page.get_by_label("Plain pools of").fill("10")
    page.get_by_role("button", name="Make the workbook").click()
    run = poolkit.read_workbook(download(page, "Download the workbook", tmp_path))

    def ct(well, name):
        return 25 if name == "RP" or well.control == "positive" or (well.pool, name) == ("P02", "RSV") else "No Ct"

    rows = [(well.well, "", name, ct(well, name)) for well in run.wells for name in ("FluA", "RSV", "RP")]
    for name in ("export.txt", "next.txt"):
        (tmp_path / name).write_text(abi(rows), encoding="utf-8")
    page.get_by_role("link", name="3 Results").click()
    page.set_input_files("#results-files", tmp_path / "export.txt")
    page.get_by_role("button", name="Get the calls").click()
    for name in ("FluA", "RSV"):
        page.get_by_role("checkbox", name=name).check()
    page.get_by_role("radio", name="RP").check()
    page.get_by_role("radio", name="One call for each target").check()
    picture(page, "picks")
    assert serious_findings(page) == []
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator(".counts")).to_have_text("0positive10retest10negative")
    expect(page.locator("#call-summary tr").first).to_contain_text("samplecallFluARSVprobability")
    page.set_input_files("#results-files", tmp_path / "next.txt")
    expect(page.locator("#control_target")).to_have_value("")


def test_a_bare_prevalence_is_asked_about_and_a_plan_is_chosen_on_its_card(page, tmp_path):
    page.fill("#count", "96")
    page.get_by_text("Compare ways to pool").click()
    page.fill("#prevalence", "0.5")
    page.get_by_role("button", name="Compare plans").click()
    expect(page.locator("#design .error button")).to_have_text(["0.5 %", "50 %"])
    picture(page, "percent")
    assert serious_findings(page) == []
    page.get_by_role("button", name="0.5 %").click()
    page.get_by_role("radio", name="simplest").check()
    expect(page.locator("#plan-table")).to_be_hidden()
    picture(page, "shortlist")
    assert serious_findings(page) == []
    page.get_by_role("button", name="Make the workbook").click()
    design = poolkit.read_workbook(download(page, "Download the workbook", tmp_path)).design
    assert (design.prevalence, set(design.to_frame().sum(axis=1))) == (0.005, {1})
