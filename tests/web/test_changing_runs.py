"""Nothing of one run survives into another, in real Chromium."""

import pytest
from playwright.sync_api import expect

import poolkit
from browsing import download, picture, unfold
from helpers import named, results_csv

pytestmark = pytest.mark.slow
POOLS = "sample,pool\nann,North\nbob,North\ncy,South\ndee,South"
FIELDS = "#results-form :is(input, select, textarea)"


@pytest.fixture
def files(tmp_path):
    """Two days' workbooks with the same pools, an amended copy of Monday's, and Monday's export."""
    runs = {day: poolkit.lay_out(poolkit.read_matrix(named(POOLS)), name=day) for day in ("Monday", "Thursday")}
    for name, run in {**runs, "amended": poolkit.amend(runs["Monday"], drop="cy")}.items():
        poolkit.write_workbook(run, tmp_path / f"{name}.xlsx")
    (tmp_path / "monday.csv").write_text(results_csv({"North": "positive", "South": "negative"}), encoding="utf-8")
    (tmp_path / "lab.toml").write_text("cutoff = 38", encoding="utf-8")
    return tmp_path


def press(page, name):
    page.get_by_role("button", name=name).click()


def go_to(page, step):
    page.locator(f"nav a[href='#{step}']").click()


def is_open(page, title):
    expect(page.locator("#bench .run-title")).to_have_text(f"Run {title}")


def held(page):
    return page.locator(FIELDS).evaluate_all(
        "all => all.map(each => each.type == 'checkbox' ? each.checked : each.value)"
    )


def load_monday(page, files):
    """The export first, as one may while no run is open."""
    go_to(page, "results")
    page.set_input_files("#results-files", files / "monday.csv")
    page.set_input_files("#results-workbook", files / "Monday.xlsx")
    is_open(page, "Monday, round 1")


def get_calls(page, counts="0positive2retest2negative"):
    press(page, "Get the calls")
    expect(page.locator(".counts")).to_have_text(counts)


def fill_in_everything(page, files):
    page.locator("#results details").evaluate_all("all => all.forEach(each => each.open = true)")
    page.set_input_files("#results-assay", files / "lab.toml")
    expect(page.locator("#cutoff")).to_have_attribute("placeholder", "38 (assay file)")
    page.locator("#results-form select").evaluate_all(
        "all => all.forEach(each => { each.selectedIndex = 1; each.dispatchEvent(new Event('change')) })"
    )
    for field in page.locator("#results-form :is(input:not([type]), textarea)").all():
        field.fill("7")


def has_no_results(page):
    go_to(page, "results")
    assert page.input_value("#results-files") == ""
    expect(page.locator("#calls")).to_be_hidden()
    press(page, "Get the calls")
    expect(page.locator("#results .error")).to_contain_text("Results")
    expect(page.locator(".counts")).to_have_count(0)


def test_mondays_export_does_not_clear_thursdays_samples(page, tmp_path):
    """Numbered samples under no name: the two runs differ in nothing that the page could compare."""
    page.fill("#count", "8")
    unfold(page)
    page.fill("#positives", "1")
    press(page, "Compare plans")
    press(page, "Make the workbook")
    run = poolkit.read_workbook(download(page, "Download the workbook", tmp_path))
    (tmp_path / "monday.csv").write_text(results_csv(dict.fromkeys(run.design.pools, "negative")), encoding="utf-8")
    go_to(page, "results")
    page.set_input_files("#results-files", tmp_path / "monday.csv")
    get_calls(page, "0positive0retest8negative")

    go_to(page, "design")
    press(page, "Make the workbook")
    expect(page.locator("#make")).to_be_enabled()
    has_no_results(page)
    expect(page.locator("#results-removed")).to_contain_text("no longer holds monday.csv")
    picture(page, "export-removed")


def own_pools(page, files):
    go_to(page, "design")
    page.fill("#pasted", POOLS)
    unfold(page)
    page.check("#own-pools")
    page.fill("#name", "Thursday")
    press(page, "Make the workbook")
    is_open(page, "Thursday, round 1")
    assert page.input_value("#name") == ""


def chosen_at_the_bench(page, files):
    go_to(page, "bench")
    page.set_input_files("#bench-workbook", files / "Thursday.xlsx")
    is_open(page, "Thursday, round 1")


def dropped(page, files):
    drop = """(zone, bytes) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], "Thursday.xlsx"));
      zone.dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    page.locator("#results [data-field=workbook]").evaluate(drop, list((files / "Thursday.xlsx").read_bytes()))
    is_open(page, "Thursday, round 1")


def back_to_mondays_page(page, files):
    page.goto(page.url.replace("#results", "?again"))
    chosen_at_the_bench(page, files)
    page.evaluate("history.go(-2)")
    page.wait_for_url("**/#results")
    is_open(page, "Thursday, round 1")
    expect(page.locator("#results [data-plugin=model] select")).to_be_attached()


@pytest.mark.parametrize("way", [own_pools, chosen_at_the_bench, dropped, back_to_mondays_page])
def test_every_way_to_another_run_leaves_the_form_as_new(page, files, way):
    new = held(page)
    load_monday(page, files)
    get_calls(page)
    fill_in_everything(page, files)
    way(page, files)
    assert held(page) == new
    assert "assay file" not in page.get_attribute("#cutoff", "placeholder")
    with page.expect_request("**/_page/decode") as sent:
        has_no_results(page)
    assert sent.value.post_data_json["assay"] is None


def test_a_retest_starts_without_the_settings_and_clicks_of_the_round_before(page, files):
    new = held(page)
    load_monday(page, files)
    page.get_by_text("Or click the results").click()
    page.locator("#click-plates [data-well=A1] button").click()
    press(page, "Set the empty pools to negative")
    page.get_by_text("Targets, cut-offs and assay").click()
    page.fill("#known-prevalence", "2 %")
    get_calls(page)
    download(page, "Download the retest workbook", files)
    press(page, "Go on with the retest")
    is_open(page, "Monday, round 2")
    assert held(page) == new
    has_no_results(page)
    expect(page.locator("#results-removed")).to_contain_text("the clicked results and the settings")


@pytest.mark.parametrize(
    ("action", "button"),
    [
        ("decode", "Get the calls"),
        ("report", "Download the report"),
        ("retest", "Download the retest workbook"),
        ("export", "Download this file"),
    ],
)
def test_an_answer_that_comes_late_for_the_last_run_is_not_heard(page, files, action, button):
    load_monday(page, files)
    get_calls(page)
    waiting, downloads = [], []
    page.on("download", lambda each: downloads.append(each))
    page.route(f"**/_page/{action}", lambda route: waiting.append(route))
    go_to(page, "design" if action == "export" else "results")
    with page.expect_request(f"**/_page/{action}"):
        press(page, button)
    chosen_at_the_bench(page, files)
    waiting[0].continue_()
    expect(page.locator("button:disabled", has_text=button)).to_have_count(0)
    go_to(page, "results")
    assert (downloads, page.locator(".error, .counts").count()) == ([], 0)


def test_an_amended_copy_keeps_the_results_unless_it_is_another_days_run(page, files):
    load_monday(page, files)
    page.set_input_files("#results-workbook", files / "amended.xlsx")
    expect(page.locator("#question")).to_contain_text("Keep monday.csv only if")
    picture(page, "amended-copy")
    press(page, "Keep the results")
    get_calls(page, "0positive3retest1negative")

    go_to(page, "bench")
    press(page, "Take back")
    press(page, "Take it back")
    expect(page.locator("#bench-deviations")).to_be_empty()
    go_to(page, "results")
    get_calls(page)

    download(page, "Download the workbook", files)
    page.set_input_files("#results-workbook", files / "amended.xlsx")
    press(page, "It is another run")
    expect(page.locator("#results-removed")).to_contain_text("monday.csv")
    has_no_results(page)
