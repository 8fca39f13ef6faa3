"""The bench view, in real Chromium, on small runs whose pools can be read off their lists."""

import pytest
from playwright.sync_api import expect

import poolkit
from browsing import download, picture, scan, unfold
from helpers import named, results_csv
from poolkit.workbook.entries import steps_done

pytestmark = pytest.mark.slow
TUBES = "sample,pool\nann,North\nbob,North\ncy,South\ndee,South\neve,West\neve,East\nfay,West\ngus,East"
"""On a rack of 3x5, the pools stand in A1, B1, C1 and A2."""


def in_racks(pools=TUBES, name="Monday"):
    return poolkit.lay_out(poolkit.read_matrix(named(pools)), plate="3x5", sample_plate="1x16", name=name)


def open_at_the_bench(page, run, folder):
    poolkit.write_workbook(run, folder / "mine.xlsx")
    page.get_by_role("link", name="2 Bench").click()
    page.set_input_files("#bench-workbook", folder / "mine.xlsx")
    expect(page.locator("#bench h2.run-title")).to_have_text(run.title)


def shows(page, verdict, text, done):
    expect(page.locator(f".verdict.{verdict}")).to_contain_text(text)
    assert page.inner_text("#bench-count").startswith(f"{done} of")


def wells(page, look):
    return page.locator(f"#bench-plates .{look}").evaluate_all("spots => spots.map(spot => spot.dataset.well)")


def record(page, kind, **fields):
    page.get_by_role("button", name="Deviation", exact=True).click()
    page.check(f"[name=kind][value={kind}]")
    for name, text in fields.items():
        page.fill(f"#deviation-{name}", text)
    page.get_by_role("button", name="Record it").click()
    expect(page.locator("#deviation")).to_be_hidden()


def would_ask_before_leaving(page):
    return page.evaluate("!dispatchEvent(new Event('beforeunload', {cancelable: true}))")


def test_a_wrong_tube_is_stopped_and_only_the_right_ones_finish_a_sample(page, tmp_path):
    open_at_the_bench(page, in_racks(), tmp_path)
    scan(page, "North")
    shows(page, "caution", "no sample was scanned", done=0)
    scan(page, "ann", "South@Monday.r1")
    shows(page, "stop", "Wrong pool: South. Sample ann goes into North (A1)", done=0)
    picture(page, "stop")
    page.keyboard.press("Enter")
    page.reload()
    shows(page, "stop", "Wrong pool", done=0)
    for label, cause in [
        ("North@Monday.r2", "run Monday, round 2"),
        ("North@Friday.r1", "run Friday, round 1"),
        ("NEG CTRL@Monday.r1", "is a control"),
        ("Pools2@Monday.r1", "no such pool"),
    ]:
        scan(page, "ann", label)
        shows(page, "stop", cause, done=0)
    scan(page, "North")
    shows(page, "caution", "no sample was scanned", done=0)
    scan(page, "ann", "Pools1@Monday.r1", "Samples1@Monday.r1")
    shows(page, "right", "Sample rack 1", done=0)
    scan(page, "NORTH@MONDAY.R1")
    shows(page, "right", "ann into North (A1)", done=1)
    scan(page, "North")
    shows(page, "caution", "already", done=1)

    scan(page, "eve", "West", "West")
    shows(page, "caution", "Still to go: East (A2)", done=1)
    scan(page, "fay")
    shows(page, "stop", "eve is not done: it still needs East", done=1)
    scan(page, "eve")
    assert (wells(page, "from"), wells(page, "checked"), wells(page, "lit")) == (["A5"], ["C1"], ["A2"])
    scan(page, "East")
    shows(page, "right", "eve into East", done=2)
    picture(page, "right")
    page.get_by_role("button", name="Not done").click()
    assert (page.inner_text("#bench-count"), wells(page, "lit")) == ("1 of 7 done", ["A2", "C1"])


def test_an_id_of_both_a_sample_and_a_pool_is_the_pool_only_after_a_sample(page, tmp_path):
    open_at_the_bench(page, in_racks("sample,pool\n1,2\n2,2\n3,1\n4,1"), tmp_path)
    expect(page.locator("#bench-warnings")).to_contain_text("both a sample's and a pool's (1, 2)")
    scan(page, "1", "1")
    shows(page, "stop", "Wrong pool: 1.", done=0)
    picture(page, "shared-ids")
    page.get_by_role("button", name="It is the sample").click()
    expect(page.locator("#verdict")).to_be_empty()
    scan(page, "2")
    shows(page, "right", "1 into 2", done=1)
    scan(page, "2", "2@Monday.r1")
    shows(page, "right", "2 into 2", done=2)
    scan(page, "3", "1")  # the pools are now known to bear marks
    shows(page, "stop", "3 is not done", done=2)


def test_strokes_show_both_ends_and_the_tips_to_leave_off(page, tmp_path):
    design = poolkit.make_design(20, prevalence=0.02, channels=8, construction="dorfman:size=3")
    open_at_the_bench(page, poolkit.lay_out(design), tmp_path)
    column = [f"{row}1" for row in "ABCDEFGH"]
    assert (wells(page, "from"), wells(page, "lit")) == (column, column)
    scan(page, "", "S011")
    record(page, "dropped", note="tube leaked")
    expect(page.locator("#bench-tips")).to_contain_text("only A2 to B2, D2 to H2. Leave off C2.")
    assert wells(page, "off") == ["C2", "C1"]
    picture(page, "stroke")
    scan(page, "S011")
    shows(page, "stop", "S011 was dropped", done=1)
    scan(page, "S020")
    expect(page.locator("#bench-tips")).to_contain_text("Leave off E3, F3, G3, H3.")
    scan(page, "P08")
    shows(page, "stop", "Wrong pool: P08", done=1)
    page.keyboard.press("Escape")
    page.keyboard.press("Enter")
    expect(page.locator("#bench-place")).to_have_text("Stroke 2 of 3")
    assert steps_done(poolkit.read_workbook(download(page, "Download the workbook", tmp_path))) == [0, 2]


def test_deviations_and_ticks_reach_the_calls_and_the_workbook_and_come_back(page, tmp_path):
    open_at_the_bench(page, in_racks(), tmp_path)
    assert not would_ask_before_leaving(page)
    scan(page, "ann", "South")
    page.get_by_role("button", name="Deviation", exact=True).click()
    page.get_by_label("Added:").check()
    picture(page, "deviation-form")
    page.get_by_role("button", name="Record it").click()
    expect(page.locator("#bench-deviations")).to_contain_text("ann also went into B1.")
    page.get_by_role("button", name="Take back").click()
    page.get_by_role("button", name="Take it back").click()
    expect(page.locator("#bench-deviations")).to_be_empty()
    scan(page, "ann", "North", "bob")
    record(page, "dropped", note="<b>leaked</b>")
    expect(page.locator("#bench-wells")).to_have_text("Do not pipette")
    scan(page, "")
    page.get_by_role("button", name="Deviation", exact=True).click()
    page.get_by_label("Swapped:").check()
    scan(page, "fay")
    page.get_by_role("button", name="Record it").click()
    expect(page.locator("#deviation")).to_be_hidden()
    record(page, "renamed", sample="dee", detail="Dee-2")
    scan(page, "dee")
    shows(page, "stop", "renamed to Dee-2", done=1)
    scan(page, "Dee-2", "South", "fay", "South")
    shows(page, "right", "fay into South", done=3)
    scan(page, "bob")
    picture(page, "deviations")
    assert would_ask_before_leaving(page)

    page.get_by_role("link", name="3 Results").click()
    page.set_input_files("#results-workbook", tmp_path / "mine.xlsx")
    expect(page.locator("#question")).to_contain_text("Its calls would ignore them. bob was dropped")
    picture(page, "question")
    page.get_by_role("button", name="Keep the open run").click()
    readings = {"North": "negative", "South": "positive", "West": "negative", "East": "negative"}
    (tmp_path / "r.csv").write_text(results_csv(readings), encoding="utf-8")
    page.set_input_files("#results-files", tmp_path / "r.csv")
    page.get_by_role("button", name="Get the calls").click()
    expect(page.locator("#calls-title")).to_have_text("Calls: Run Monday, round 1")
    expect(page.locator("#call-summary .deviations")).to_contain_text("Note: <b>leaked</b>")
    assert page.locator("#call-summary td:first-child").all_inner_texts() == ["bob", "fay", "Dee-2"]
    picture(page, "amended-calls")

    saved = download(page, "Download the workbook", tmp_path)
    assert (saved.name, would_ask_before_leaving(page)) == ("Monday-r1-amended.xlsx", False)
    page.evaluate("sessionStorage.clear()")
    page.reload()
    page.get_by_role("link", name="2 Bench").click()
    page.set_input_files("#bench-workbook", saved)
    expect(page.locator("#bench-count")).to_have_text("3 of 6 done")
    expect(page.locator("#bench-deviations li")).to_have_count(3)
    expect(page.locator("#bench-sample")).to_have_text("eve")


def test_a_later_round_tells_its_own_slips_from_those_that_rewrite_earlier_rounds(page, tmp_path):
    first = in_racks()
    readings = dict.fromkeys(first.design.pools, "negative") | {"North": "positive"}
    open_at_the_bench(page, poolkit.retest(poolkit.decode(first, readings)), tmp_path)
    page.get_by_role("button", name="Deviation", exact=True).click()
    page.get_by_label("Swapped:").check()
    expect(page.locator("#rewrite-warning")).to_be_visible()
    picture(page, "later-round-form")
    page.get_by_label("Wrong tube:").check()
    expect(page.locator("#rewrite-warning")).to_be_hidden()
    scan(page, "cy")
    page.get_by_role("button", name="Record it").click()
    expect(page.locator("#bench-deviations li span")).to_have_text(
        "Round 2 only: ann did not go into A1. cy also went into A1. Note: Wrong tube: cy for ann."
    )
    picture(page, "wrong-tube")


def test_own_pools_skip_the_plans_and_unsaved_ticks_are_not_replaced_unasked(page, tmp_path):
    page.fill("#pasted", TUBES)
    unfold(page)
    page.get_by_label("The table gives our own pools").check()
    for field, text in {"name": "Week 7", "plate": "3x5", "sample_plate": "1x16"}.items():
        page.fill(f"#{field}", text)
    page.get_by_role("button", name="Make the workbook").click()
    expect(page.locator("#run h2")).to_have_text("Run Week 7, round 1")
    page.route("**/_page/export", lambda route: route.fulfill(json=route.fetch().json() | {"warnings": ["Too full."]}))
    page.get_by_label("File for a robot").select_option("matrix")
    assert download(page, "Download this file", tmp_path).name == "Week-7-r1-matrix.csv"
    expect(page.locator("#export-warnings")).to_have_text("Too full.")
    picture(page, "own-pools")

    page.get_by_role("link", name="Pipette by hand").click()
    expect(page.locator("#bench-view")).to_be_visible()
    scan(page, "cy", "dee")
    page.get_by_role("link", name="1 Design").click()
    page.get_by_role("button", name="Make the workbook").click()
    page.get_by_role("button", name="Keep the open run").click()
    run = poolkit.read_workbook(download(page, "Download the workbook", tmp_path))
    assert (steps_done(run), str(run.plate), str(run.sample_plate)) == ([2], "3x5", "1x16")


def test_a_spilled_stroke_is_recorded_by_its_button_and_a_line_by_the_form(page, tmp_path):
    design = poolkit.make_design(20, prevalence=0.02, channels=8, construction="dorfman:size=3")
    open_at_the_bench(page, poolkit.lay_out(design), tmp_path)
    scan(page, "")
    page.get_by_role("button", name="Spilled").click()
    expect(page.locator("#deviation-sample")).to_be_hidden()
    picture(page, "spill-form")
    page.get_by_role("button", name="Record it").click()
    expect(page.locator("#bench-wells")).to_have_text("Do not pipette")
    scan(page, "")
    record(page, "spilled", detail="row B")
    expect(page.locator("#bench-tips")).to_contain_text("Leave off B3, E3")
    picture(page, "spilled")
    run = poolkit.read_workbook(download(page, "Download the workbook", tmp_path))
    assert [each.detail for each in run.deviations] == ["stroke 2", "pool plate 1 row B"]


def test_a_closed_sample_is_not_asked_for_in_its_retest(page, tmp_path):
    results = {"North": "positive", "South": "negative", "West": "negative", "East": "negative"}
    open_at_the_bench(page, poolkit.retest(poolkit.decode(in_racks(), results)), tmp_path)
    expect(page.get_by_role("button", name="Spilled")).to_be_hidden()
    page.get_by_role("button", name="Deviation", exact=True).click()
    picture(page, "closed-form")
    page.get_by_role("button", name="Cancel").click()
    record(page, "closed", note="none left")
    expect(page.locator("#bench-into")).to_have_text("It was closed, and gets no further test.")
    assert page.inner_text("#bench-count") == "0 of 1 done"
    picture(page, "closed")
