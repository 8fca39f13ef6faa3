"""A technician's days in Chromium, through the desk alone. She knows the plates from the workbook she downloads."""

import csv
import io

import numpy as np
import pytest
from playwright.sync_api import expect

import poolkit
from browsing import download, picture, scan, serious_findings
from lab_days import calls_in, export, ids, new_lab

POSITIVES = {"MON007", "MON033", "TUE020"}
LISTS = {"MON": 60, "TUE": 45, "WED": 30}


def upload(name, data):
    return {"name": name, "mimeType": "text/plain", "buffer": data}


def sample_list(day):
    return upload(f"{day}.csv", "\n".join(["sample", *ids(day, LISTS[day])]).encode())


def wells_in(workbook):
    """A batch's wells, as `lab_days.export` takes them."""
    run = poolkit.read_workbook(io.BytesIO(workbook))
    samples, in_pool = (
        np.array(run.design.samples),
        dict(zip(run.design.pools, run.design.matrix.toarray().T, strict=True)),
    )
    wells = [vars(each) | {"samples": [] if each.control else samples[in_pool[each.pool] > 0]} for each in run.wells]
    return {"wells": wells}


class Technician:
    """Counts her clicks. A dropped file counts as one, and so does a dialog's own button."""

    def __init__(self, desk):
        self.desk, self.clicks, self.screens = desk, 0, set()

    @property
    def page(self):
        return self.desk.page

    def look(self, screen):
        if screen not in self.screens:
            self.screens.add(screen)
            picture(self.page, f"desk-{screen}")
            assert serious_findings(self.page) == [], screen

    def click(self, role, name):
        self.clicks += 1
        self.page.get_by_role(role, name=name).click()
        self.page.wait_for_load_state()

    def drop(self, label, file):
        self.clicks += 1
        with self.page.expect_navigation():
            self.page.get_by_label(label).set_input_files(file)

    def pool(self, day):
        self.drop("sample list", sample_list(day))
        self.look("pooled")
        with self.page.expect_response("**/bench-sheet*") as printed:
            self.click("link", "Print the bench sheet")
        self.clicks += 1  # the browser's Print
        assert all(each in printed.value.text() for each in ids(day, LISTS[day]))
        address = self.page.get_by_role("link", name="Download the workbook").evaluate("link => link.href")
        return wells_in(self.page.request.get(address).body())

    def hand_in(self, batch, seed):
        self.drop("drop the export", upload("plate.txt", export(batch, POSITIVES, seed=seed).getvalue()))
        self.look("results")

    def release(self):
        self.click("link", "Go on to the release")
        self.look("to-release")
        self.page.get_by_label("Released by").fill("KL")
        self.clicks += 1  # into the field
        with self.page.expect_download() as started:
            self.click("button", "Release")
        self.look("released")
        self.click("link", "Back to Today")
        clicks, self.clicks = self.clicks, 0
        assert clicks <= 8
        return list(csv.DictReader(io.StringIO(started.value.path().read_text(encoding="utf-8-sig"))))


@pytest.mark.slow
def test_three_days_with_a_closed_tab_and_a_restarted_server(desk):
    she = Technician(desk)
    she.look("welcome")
    she.click("link", "Set up an assay")
    she.look("set-up")
    she.page.locator("[name=name]").fill("BVD")
    she.page.locator("[name=pool_size]").fill("10")
    she.click("button", "Save the assay")
    she.page.goto(desk.address)
    she.look("empty")
    she.clicks = 0

    she.hand_in(she.pool("MON"), 1)
    monday = she.release()
    held = {*ids("MON", 10), *ids("MON", 40)[30:]}
    assert calls_in(monday) == dict.fromkeys(set(ids("MON", 60)) - held, "negative")
    expect(she.page.get_by_text("These retests join it: 20 samples")).to_be_visible()

    batch = she.pool("TUE")
    desk.page, closed = she.page.context.new_page(), she.page
    closed.close()
    she.page.goto(desk.address)
    she.look("waiting")
    she.hand_in(batch, 2)
    tuesday = she.release()
    assert held <= calls_in(tuesday).keys()

    batch = she.pool("WED")
    desk.restart()
    she.hand_in(batch, 3)
    rows = monday + tuesday + she.release()
    everyone = [each for day, total in LISTS.items() for each in ids(day, total)]
    assert len(rows) == len(everyone)
    assert calls_in(rows) == {each: "positive" if each in POSITIVES else "negative" for each in everyone}

    expect(she.page.get_by_role("searchbox")).to_be_focused()
    scan(she.page, "MON007")
    expect(she.page.get_by_role("heading", name="MON007")).to_be_visible()
    expect(she.page.get_by_role("cell", name="alone", exact=True)).to_have_count(1)
    expect(she.page.get_by_role("cell", name="a pool of 10")).to_be_visible()
    she.look("sample")
    she.click("link", "Trends")
    expect(she.page.locator("svg.chart circle")).to_have_count(3)
    she.look("trends")
    for screen in ("Assays", "Tablet"):
        she.page.get_by_role("link", name=screen).click()
        she.look(screen.lower())


def tab_to(page, locator):
    for _ in range(30):
        if locator.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"the Tab key does not reach {locator}")


def enter(page, locator):
    tab_to(page, locator)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def choose(page, label, file):
    tab_to(page, page.get_by_label(label))
    with page.expect_file_chooser() as chooser:
        page.keyboard.press("Space")
    with page.expect_navigation():
        chooser.value.set_files(file)


@pytest.mark.slow
def test_a_day_by_keyboard_with_an_export_whose_target_must_be_picked(desk, tmp_path):
    lab, page = new_lab(tmp_path), desk.page
    page.on("filechooser", lambda _: None)
    page.reload()
    choose(page, "sample list", sample_list("WED"))
    enter(page, page.get_by_role("link", name="Pipette on screen"))
    expect(page.get_by_text("WED001").first).to_be_visible()
    assert serious_findings(page) == []
    page.go_back()
    address = page.get_by_role("link", name="Download the workbook").evaluate("link => link.href")
    two_targets = export(wells_in(page.request.get(address).body()), {"BVDV": [], "Other": ["WED001"]})
    choose(page, "drop the export", upload("plate.txt", two_targets.getvalue()))
    tab_to(page, page.get_by_role("checkbox", name="BVDV"))
    page.keyboard.press("Space")
    picture(page, "desk-again")
    assert serious_findings(page) == []
    enter(page, page.get_by_role("button", name="Try again"))
    enter(page, page.get_by_role("link", name="Go on to the release"))
    tab_to(page, page.get_by_label("Released by"))
    with page.expect_download():
        scan(page, "KL")
    (test,) = lab.sample("WED001")["tests"]
    assert (test["call"], test["released"]["by"]) == ("negative", "KL")


@pytest.mark.slow
def test_a_single_run_from_the_desk_stays_out_of_the_lab_folder(desk):
    page = desk.page
    page.get_by_role("link", name="a single run").click()
    page.locator("#count").fill("24")
    page.locator("#design-form [name=pool_size]").fill("6")
    page.get_by_role("button", name="Make the workbook").click()
    assert len(poolkit.read_workbook(download(page, "Download the workbook", desk.home.parent)).design.pools) == 4
    picture(page, "desk-single-run")
    page.get_by_role("link", name="Back to Today").click()
    expect(page.get_by_role("link", name="Set up an assay")).to_be_visible()
    assert not desk.lab.folder.exists()
