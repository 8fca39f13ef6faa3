"""Plain pools on the page, in real Chromium."""

import pytest
from playwright.sync_api import expect

import poolkit
from browsing import download, picture, unfold

pytestmark = pytest.mark.slow


def design_made(page, folder):
    page.get_by_role("button", name="Make the workbook").click()
    design = poolkit.read_workbook(download(page, "Download the workbook", folder)).design
    expect(page.locator("#plans")).to_be_hidden()
    return design


def test_a_pool_size_makes_the_workbook_at_once_even_above_the_usual_limit(page, tmp_path):
    rows = [f"A{n}\t{'Ek' if n < 80 else 'Roy'}" for n in range(87)]
    page.fill("#pasted", "\n".join(["Sample\tOwner", *rows]))
    unfold(page)
    page.get_by_label("Plain pools of").fill("40")
    page.get_by_text("Samples that belong together or apart").click()
    page.get_by_label("Pool within").fill("owner")
    assert design_made(page, tmp_path).to_frame().sum().tolist() == [40, 40, 7]
    expect(page.locator("#run-facts")).to_contain_text("40 at most, then each member of a positive pool alone")
    picture(page, "plain-pools")

    page.get_by_label("Plain pools of").fill("")
    expect(page.locator("#design-submit")).to_have_text("Compare plans")


def test_an_assay_files_pool_size_does_so_until_positives_are_typed(page, tmp_path):
    (assay := tmp_path / "lab.toml").write_text('pool_size = 5\nstrategy = "pooled"', encoding="utf-8")
    page.fill("#count", "10")
    unfold(page)
    page.set_input_files("#design-assay", assay)
    design = design_made(page, tmp_path)
    assert design.to_frame().sum().tolist() == [5, 5]
    assert design.protocol.stated == {"pool_size": 5, "strategy": "pooled"}

    page.fill("#positives", "1")
    expect(page.locator("#design-submit")).to_have_text("Compare plans")
    page.fill("#positives", "")
    expect(page.locator("#design-submit")).to_have_text("Make the workbook")
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#design-submit")).to_have_text("Compare plans")


def test_a_pool_size_beside_positives_is_an_error_at_its_field(page):
    page.fill("#count", "10")
    unfold(page)
    page.fill("#positives", "1")
    page.get_by_label("Plain pools of").fill("5")
    page.get_by_role("button", name="Make the workbook").click()
    expect(page.locator("[data-field=pool_size] .error")).to_contain_text("cannot go with")
