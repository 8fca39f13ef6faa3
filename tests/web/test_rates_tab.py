"""The Rates tab, in real Chromium."""

import openpyxl
import pytest
from playwright.sync_api import expect

from browsing import download, picture, serious_findings

pytestmark = pytest.mark.slow
ODD_SITE = "<img src=x onerror=alert(1)>"


def test_a_table_of_pools_goes_to_rates_a_difference_and_a_plan(page, tmp_path):
    rows = [f"0{day}/06/2025,{site},1,100,{day * n}" for day in (2, 9) for site, n in (("Park", 1), (ODD_SITE, 5))]
    (table := tmp_path / "pools.csv").write_text("\n".join(["date,site,size,pools,positive", *rows]), encoding="utf-8")
    page.get_by_role("link", name="Rates").click()
    page.set_input_files("#rates-file", table)
    page.locator("#rates-by").get_by_label("date:week").check()
    page.locator("#rates-by").get_by_label("site", exact=True).check()
    page.get_by_role("button", name="Get the rates").click()
    expect(page.locator("[data-field=date_order] .error")).to_contain_text("2 June 2025")

    page.select_option("#rates-date-order", "dmy")
    page.get_by_role("button", name="Get the rates").click()
    expect(page.locator("#rates-table tr").nth(1)).to_contain_text(f"2025-W23{ODD_SITE}")
    assert page.locator("#rates-found img").evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
    page.get_by_text("Compare two groups").click()
    page.get_by_role("button", name="Get the difference").click()
    expect(page.locator("#rates-difference td:nth-child(4)")).to_have_text(["80", "360"])
    assert openpyxl.load_workbook(download(page, "Rates as Excel", tmp_path))["Comparison"].max_row == 3

    page.fill("#season-detect", "1 %")
    page.fill("#season-sizes", "5, 10")
    page.get_by_role("button", name="How many pools?").click()
    expect(page.locator("#season-found")).to_contain_text("Test 30 pools of 10")
    picture(page, "rates")


def test_columns_are_picked_from_lists(page, tmp_path):
    rows = [f"T{n % 6},{'dry' if n % 2 else 'wet'},1,{int(n in (0, 1, 2))},{25 if n < 9 else 45}" for n in range(24)]
    (table := tmp_path / "pools.csv").write_text("\n".join(["trap,habitat,how many,code,cq", *rows]), encoding="utf-8")
    page.get_by_role("link", name="Rates").click()
    page.set_input_files("#rates-file", table)
    page.get_by_text("Columns and assay").click()
    page.get_by_label("Column of sizes").select_option("how many")
    page.get_by_text("Clusters, confidence and rate ratios").click()
    page.get_by_label("Pools go together by").select_option("trap")
    page.locator("#rates-regress").get_by_label("habitat").check()
    page.get_by_role("button", name="Get the rates").click()
    page.get_by_role("radio", name="code").check()
    page.get_by_role("button", name="Get the rates").click()
    expect(page.locator("#rates-table td").nth(3)).to_have_text("125")
    # 2 of 12 against 1 of 12: log(10 / 12) / log(11 / 12)
    expect(page.locator("#rates-ratios tr").nth(1)).to_contain_text("habitat: wet against dry2.095")
    expect(page.locator("#rates-found")).to_contain_text('There are few clusters: 6 by "trap"')

    page.fill("#season-detect", "2 %")
    page.fill("#season-population", "100")
    page.get_by_role("button", name="How many pools?").click()
    expect(page.locator("#season-found")).to_contain_text("Test 78 of the 100 individuals")
    picture(page, "rate-ratios")
    assert serious_findings(page) == []
