"""The page, in real Chromium. Set POOLKIT_SCREENSHOTS to a folder to keep pictures of each step."""

import pytest
from playwright.sync_api import expect

import poolkit
from browsing import download, picture, unfold
from helpers import clean_results, results_csv

IDS = ["<img src=x onerror=alert(1)>", "=1+1", "00123", *(f"LAB-{n}" for n in range(2404, 2497))]
pytestmark = pytest.mark.slow


def test_pasted_samples_go_all_the_way_to_the_retest_workbook(page, tmp_path):
    page.fill("#pasted", "\n".join(IDS))
    unfold(page)
    page.fill("#prevalence", "2 %")
    page.get_by_role("button", name="Compare plans").click()
    page.get_by_role("button", name="Make the workbook").click()
    run = poolkit.read_workbook(download(page, "Download the workbook", tmp_path))
    assert run.design.samples == tuple(IDS)
    page.get_by_label("File for a robot").select_option("tecan")
    assert download(page, "Download this file", tmp_path).read_text("utf-8").startswith("C;")
    picture(page, "design")

    page.get_by_role("link", name="2 Bench").click()
    expect(page.locator("#bench-sample")).to_have_text(IDS[0])
    page.keyboard.press("Enter")
    expect(page.locator("#bench-sample")).to_have_text("=1+1")
    page.keyboard.type("LAB-2450\n")
    page.reload()
    expect(page.locator("#bench-sample")).to_have_text("LAB-2450")
    lit = {cell.get_attribute("data-well") for cell in page.locator(".lit").all()}
    assert lit == {step.well for step in run.transfers() if step.sample == "LAB-2450"}
    picture(page, "bench")
    page.keyboard.type("stranger\n")
    expect(page.locator("[data-field=scan] .error")).to_contain_text('no sample "stranger"')

    positives = [IDS[0], "LAB-2410", "LAB-2451", "LAB-2490"]
    (export := tmp_path / "export.csv").write_text(results_csv(clean_results(run.design, positives)), encoding="utf-8")
    page.get_by_role("link", name="3 Results").click()
    page.set_input_files("#results-files", export)
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator("#call-summary")).to_contain_text(IDS[0])
    picture(page, "results")
    assert "export.csv" in download(page, "Download the report", tmp_path).read_text("utf-8")
    second = poolkit.read_workbook(download(page, "Download the retest workbook", tmp_path))
    assert poolkit.decode(second, clean_results(second.design, positives)).positives == tuple(positives)


def test_a_form_works_before_the_list_of_plugins_has_come(page):
    held = []
    page.route("**/_page/plugins", lambda route: held.append(route))
    page.reload()
    unfold(page)
    page.get_by_role("button", name="Compare plans").click()
    expect(page.locator("#design .error")).to_be_visible()
    assert "Paste the samples" in page.locator("#design .error").inner_text()
    held[0].continue_()


def test_an_assay_file_fills_in_what_was_left_alone_and_goes_on_to_the_calls(page, tmp_path):
    (assay := tmp_path / "lab.toml").write_text("max_pool_sise = 40", encoding="utf-8")
    page.fill("#count", "40")
    unfold(page)
    page.fill("#prevalence", "0.1 %")
    page.set_input_files("#design-assay", assay)
    page.get_by_role("button", name="Compare plans").click()
    expect(page.locator("#design .assay .error")).to_contain_text("Did you mean max_pool_size?")
    expect(page.locator("#plans")).to_be_hidden()

    page.get_by_role("button", name="Remove").click()
    lines = ['noise = "dropout"', 'reader = "list:well=Cup,value=Onset"', 'scale = "ct"', "cutoff = 35"]
    assay.write_text("\n".join([*lines, "max_pool_size = 5", "plate = 24", "volume = 4"]), "utf-16")
    page.set_input_files("#design-assay", assay)
    expect(page.locator("#max_pool_size")).to_have_attribute("placeholder", "5 (assay file)")
    page.get_by_text("Plates and volumes").click()
    page.fill("#volume", "6")
    page.get_by_role("button", name="Compare plans").click()
    page.get_by_role("button", name="Make the workbook").click()
    run = poolkit.read_workbook(download(page, "Download the workbook", tmp_path))
    assert (run.plate, run.volume, run.design.noise) == (24, 6, ("dropout:u=0.05",))
    assert run.design.to_frame().sum().max() == 5
    picture(page, "assay-design")

    (tmp_path / "odd.csv").write_text(
        "\n".join(["Cup,Gain,Onset", *(f"{w.well},1,37" for w in run.wells if w.pool)]), encoding="utf-8"
    )
    page.get_by_role("link", name="3 Results").click()
    page.set_input_files("#results-files", tmp_path / "odd.csv")
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator(".counts")).to_have_text("0positive0retest40negative")
    (tmp_path / "new.toml").write_text("cutoff = 38", encoding="utf-8")
    page.get_by_text("Targets, cut-offs and assay").click()
    expect(page.locator("#cutoff")).to_have_attribute("placeholder", "35 (workbook)")
    page.set_input_files("#results-assay", tmp_path / "new.toml")
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator("#call-summary")).to_contain_text("Assay file new.toml over lab.toml")
    expect(page.locator("#call-details")).to_contain_text("Ct below 38")
    picture(page, "assay-results")


def test_an_unexplained_well_is_named_above_the_calls(page, tmp_path):
    design = poolkit.make_design(96, prevalence=0.02)
    poolkit.write_workbook(design, tmp_path / "run.xlsx")
    (tmp_path / "r.csv").write_text(results_csv(clean_results(design, []) | {"P03": "positive"}), encoding="utf-8")
    page.get_by_role("link", name="3 Results").click()
    page.set_input_files("#results-workbook", tmp_path / "run.xlsx")
    expect(page.locator("#clicking")).to_be_visible()
    page.set_input_files("#results-files", tmp_path / "r.csv")
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator("#call-summary .counts + .warning")).to_contain_text("P03 (C1) showed a signal")
    picture(page, "unexplained")


def test_the_results_of_a_refused_file_are_picked_from_a_preview(page, tmp_path):
    run = poolkit.lay_out(poolkit.make_design(96, positives=2))
    poolkit.write_workbook(run, tmp_path / "run.xlsx")
    words = clean_results(run.design, ["S007"])
    rows = [
        f"{w.well},<b>x</b>,{n},{28.5 if words[w.pool] == 'positive' else 'No Ct'}"
        for n, w in enumerate(run.wells[:-2])
    ]
    (tmp_path / "odd.csv").write_text("\n".join(["Cup,Lot,Gain,Onset", *rows]), encoding="utf-8")
    page.get_by_role("link", name="3 Results").click()
    page.set_input_files("#results-workbook", tmp_path / "run.xlsx")
    expect(page.locator("#clicking")).to_be_visible()
    page.set_input_files("#results-files", tmp_path / "odd.csv")
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator("#offers table")).to_contain_text("<b>x</b>")
    picture(page, "offers")
    page.get_by_label("Onset").check()
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator("#call-summary")).to_contain_text('format "list", column "Onset"')
    expect(page.locator("#call-summary td").first).to_have_text("S007")
    page.set_input_files("#results-files", tmp_path / "run.xlsx")
    expect(page.locator("#reader")).to_have_value("")


def test_results_can_be_clicked_on_the_plate(page, tmp_path):
    run = poolkit.lay_out(poolkit.make_design(96, positives=1))
    poolkit.write_workbook(run, tmp_path / "mine.xlsx")
    page.get_by_role("link", name="3 Results").click()
    page.set_input_files("#results-workbook", tmp_path / "mine.xlsx")
    page.get_by_text("Or click the results").click()
    for step in run.transfers():
        if step.sample == "S042":
            page.locator(f"#click-plates [data-well={step.well}] button").click()
    page.get_by_role("button", name="Set the empty pools to negative").click()
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator("#call-summary tr").nth(1)).to_contain_text("S042positive")
    expect(page.locator(".counts")).to_have_text("1positive0retest95negative")
    picture(page, "clicked")


def test_an_installed_model_appears_with_its_parameters_and_errors_stand_beside_their_field(page):
    page.fill("#pasted", "a\nb\na")
    unfold(page)
    page.fill("#positives", "1")
    page.get_by_role("button", name="Compare plans").click()
    expect(page.locator("[data-field=samples] .error")).to_contain_text('row 3: the sample id "a" is a duplicate')
    page.fill("#count", "24")
    page.get_by_text("Assay", exact=True).click()
    page.locator("#design").get_by_label("Outcome model").select_option("elisa")
    page.get_by_label("cv", exact=True).fill("7")
    page.get_by_role("button", name="Compare plans").click()
    expect(page.locator("#design [data-field=model] .error")).to_contain_text("0 < cv <= 1")
    picture(page, "error")


def test_the_calls_show_each_check_with_its_number_its_range_and_its_verdict(page, tmp_path):
    run = poolkit.lay_out(poolkit.make_design(12, prevalence=0.02, construction="dorfman:size=6"))
    poolkit.write_workbook(run, tmp_path / "run.xlsx")
    (tmp_path / "cts.csv").write_text(
        "pool,ct\nP01,Undetermined\nP02,Undetermined\nNC,Undetermined\nPC,29.5\n", encoding="utf-8"
    )
    page.locator("nav a[href='#results']").click()
    page.set_input_files("#results-workbook", tmp_path / "run.xlsx")
    page.set_input_files("#results-files", tmp_path / "cts.csv")
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator("#checks summary")).to_have_text("Checks: all passed")

    page.locator("#results-form details").evaluate_all("all => all.forEach(each => each.open = true)")
    page.fill("#results-form [name=positive_control]", "20, 28")
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator(".counts")).to_have_text("0positive12retest0negative")
    cells = page.locator("#checks tr").nth(1).locator("td")
    expect(cells).to_have_text(["positive control", "plate 1 D1", "", "29.5", "20 to 28", "failed"])
    expect(cells.last).to_be_visible()
    picture(page, "checks")
