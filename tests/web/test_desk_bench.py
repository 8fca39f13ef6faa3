"""The bench view of a lab folder's batch. In pools of 10, A001 to A010 go into A1, and the next ten into B1."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from playwright.sync_api import expect

import poolkit
from browsing import picture, scan
from lab_days import calls_in, export, ids, new_lab, released
from poolkit.lab.ledger import opened
from poolkit.lab.ticks import ticks_of
from serving import signed_in

MONDAY = 2
"""The step after that of the assay."""


class Screen:
    """What the page's scripts ask."""

    def __init__(self, lab, number=MONDAY):
        self.client, self.number, self.view = signed_in(lab), number, {}
        self.seal = self.client.get(f"/batch/{number}/bench").text.split('data-seal="')[1].split('"')[0]
        self.ask("news")

    def ask(self, action, status=200, **fields):
        known = {"seal": self.seal, "version": self.view.get("version"), "as_of": self.view.get("as_of")}
        known["receipt"] = id(self)
        response = self.client.post(f"/_page/batch/{self.number}/bench/{action}", json=known | fields)
        assert response.status_code == status, response.text
        self.view = response.json.get("view") or self.view
        return response.json

    def refusal(self, action, **fields):
        return self.ask(action, 400, **fields)["error"]

    def done(self):
        return [step for step, turns in enumerate(self.ask("news")["turns"]) if turns % 2]


@pytest.fixture
def lab(tmp_path):
    return new_lab(tmp_path)


@pytest.fixture
def monday(lab):
    return lab.pool(ids("A", 20), name="Monday")


def progress(lab):
    with opened(lab.folder) as ledger:
        return ticks_of(ledger, ledger.batch("Monday"))


def journal(lab):
    return sorted(path.name for path in (lab.folder / "journal").iterdir())


def test_ticks_outlive_the_server_and_stay_out_of_the_journal(lab, monday):
    before = journal(lab)
    signed_in(lab).get(f"/batch/{MONDAY}/bench")
    assert progress(lab) == (0, None)
    screen = Screen(lab)
    assert progress(lab) == (0, 20)
    for step, turn in [(0, 1), (4, 1), (7, 1), (4, 2)]:
        assert screen.ask("tick", step=step, turn=turn) | {"turns": 0} == {"taken": True, "view": None, "turns": 0}
    assert (Screen(lab).done(), progress(lab)) == ([0, 7], (2, 20))
    assert (journal(lab), lab.check()["problems"]) == (before, [])


def test_screens_that_tick_at_once_lose_none(lab, monday):
    def work(first):
        screen = Screen(lab)
        return all(screen.ask("tick", step=step, turn=1)["taken"] for step in range(first, 20, 2))

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(work, [0, 1])) == [True, True]
    assert progress(lab) == (20, 20)


def test_a_late_or_repeated_change_overwrites_nothing(lab, monday):
    ann, bob = Screen(lab), Screen(lab)
    assert [ann.ask("tick", step=3, turn=1)["taken"] for _ in range(2)] == [True, True]
    assert not bob.ask("tick", step=3, turn=1)["taken"]
    bob.ask("tick", step=3, turn=2)
    assert (ann.ask("tick", step=3, turn=1)["taken"], ann.done()) == (False, [])
    bob.ask("tick", step=3, turn=3)
    assert (ann.ask("tick", step=3, turn=2)["taken"], ann.done()) == (False, [3])


def test_a_tick_that_cannot_hold_is_refused(lab, monday):
    screen = Screen(lab)
    assert "no step 21" in screen.refusal("tick", step=20, turn=1)
    assert screen.ask("tick", 400, step=-1, turn=1)["field"] == "step"
    assert 'lacks "turn"' in screen.refusal("tick", step=0)
    assert "no longer has" in screen.refusal("tick", step=0, turn=1, seal="of another folder")
    assert screen.done() == []
    (lab.folder / "ticks").rename(lab.folder / "elsewhere")
    (lab.folder / "ticks").write_text("in the way", encoding="utf-8")
    assert "cannot be made" in screen.refusal("tick", step=0, turn=1)
    assert screen.done() == []


@pytest.mark.parametrize("content", ["", "[]", '{"batch":"","amended":[],"skipped":[],"turns":["x"],"receipts":[0]}'])
def test_a_damaged_file_of_ticks_is_said_to_be(lab, monday, content):
    Screen(lab).ask("tick", step=0, turn=1)
    (lab.folder / "ticks/000002.json").write_text(content, encoding="utf-8")
    assert (progress(lab), lab.check()["problems"]) == ((0, None), [])
    for screen in (Screen(lab), Screen(lab)):
        assert "earlier ticks are gone" in screen.view["noticed"][0]


def test_the_total_follows_the_deviations(lab, monday):
    screen = Screen(lab)
    screen.ask("tick", step=0, turn=1)
    screen.ask("amend", kind="dropped", sample="A002")
    assert progress(lab) == (1, 19)
    lab.amend("Monday", drop="A003")
    assert progress(lab) == (1, None)
    assert len(screen.ask("news")["view"]["deviations"]) == 2
    assert progress(lab) == (1, 18)


def test_the_progress_is_read_without_a_heavy_library():
    code = "import sys, poolkit.lab.ticks; print({'numpy', 'pandas', 'scipy', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").strip() == "set()"


@pytest.mark.parametrize(
    ("kind", "detail", "left_a1", "joined_b1"),
    [
        ("dropped", "left over", ["A001"], []),
        ("missed", "A1", ["A001"], []),
        ("added", "B1", [], ["A001"]),
        ("pulled", "A011", ["A001"], []),
        ("exchanged", "A011", ["A001"], ["A001"]),
        ("swapped", "A011", ["A001"], ["A001"]),
        ("renamed", "Z9", ["A001"], []),
        ("spilled", "A1", ids("A", 10), []),
        ("closed", "", [], []),
    ],
)
def test_each_kind_of_deviation_reaches_the_journal(lab, monday, kind, detail, left_a1, joined_b1):
    screen = Screen(lab)
    screen.ask("amend", kind=kind, sample="A001", detail=detail, note="<b>leak</b>")
    with opened(lab.folder) as ledger:
        wells = {well["well"]: set(well["samples"]) for well in ledger.batch("Monday").papers.data("wells.json")}
    assert sorted(set(ids("A", 10)) - wells["A1"]) == left_a1
    assert sorted(set(ids("A", 10)) & wells["B1"]) == joined_b1
    assert [text.count("<b>leak</b>") for text in screen.view["deviations"]] == [1]
    screen.ask("take-back", step=screen.view["latest_amendment"]["step"])
    assert (screen.view["deviations"], screen.view["latest_amendment"]) == ([], None)


def test_a_deviation_that_no_longer_holds_is_refused(lab, monday):
    ann, bob = Screen(lab), Screen(lab)
    ann.ask("amend", kind="dropped", sample="A001")
    ann.ask("amend", kind="swapped", sample="A002", detail="A012")
    before = journal(lab)
    message = "Not recorded: A001 is in no pool of this round, so it cannot be dropped."
    assert bob.refusal("amend", kind="dropped", sample="A001") == message
    assert "which tube is A002 and A012" in bob.refusal("amend", kind="swapped", sample="A012", detail="A002")
    assert journal(lab) == before
    bob.ask("amend", kind="dropped", sample="A003")
    assert len(bob.view["deviations"]) == 3


def test_only_the_latest_amendment_is_taken_back_and_that_as_a_whole(lab, monday):
    screen = Screen(lab)
    screen.ask("amend", kind="swapped", sample="A001", detail="A011")
    assert screen.view["latest_amendment"] == {"step": 3, "incidents": [0]}
    lab.amend("Monday", drop=["A002", "A003"])
    assert "recorded meanwhile" in screen.refusal("take-back", step=3)
    assert screen.ask("news")["view"]["latest_amendment"] == {"step": 4, "incidents": [1, 2]}
    screen.ask("take-back", step=4)
    assert "already" in screen.refusal("take-back", step=4)
    assert screen.view["latest_amendment"] == {"step": 3, "incidents": [0]}


def test_files_that_a_deviation_outdates_are_said_to_be(lab):
    lab.pool(ids("A", 20), name="Monday", export="labels")
    assert "out of date" in Screen(lab).ask("amend", kind="dropped", sample="A001")["warnings"][-1]


def test_what_was_entered_in_the_batchs_workbook_is_shown(lab, monday):
    screen, path = Screen(lab), Path(monday["workbook"])
    poolkit.write_workbook(poolkit.amend(poolkit.read_workbook(path), drop="A004"), path, force=True)
    view = screen.ask("news")["view"]
    assert (view["bench"]["steps"][3]["transfers"], view["latest_amendment"]) == ([], None)


def test_a_leak_found_after_the_release_corrects_the_call(lab, monday):
    lab.results(export(monday, ["A015"]))
    assert calls_in(released(lab))["A001"] == "negative"
    screen = Screen(lab)
    assert screen.view["has_results"]
    told = screen.ask("amend", kind="dropped", sample="A001")
    assert "A released call has changed: A001" in told["warnings"][0]
    assert "final call already" in screen.refusal("amend", kind="closed", sample="A002")
    screen.ask("amend", kind="closed", sample="A001", note="used up")
    assert calls_in(released(lab)) == {"A001": "inconclusive"}


def test_a_batch_with_retests_warns_that_a_renaming_changes_earlier_rounds(lab, monday):
    lab.results(export(monday, ["A015"]))
    lab.pool(ids("B", 10), name="Tuesday")
    tuesday = Screen(lab, 4).view
    assert (Screen(lab).view["has_retests"], tuesday["has_retests"]) == (False, True)
    assert [sample["id"] for sample in tuesday["bench"]["samples"]] == ids("B", 10) + ids("A", 20)[10:]


def test_a_withdrawn_batch_is_refused(lab, monday):
    screen = Screen(lab)
    lab.withdraw("Monday", what="pool")
    for action in ("news", "tick", "amend", "take-back"):
        assert "was withdrawn" in screen.refusal(action, step=0, turn=1, kind="dropped", sample="A001")
    assert "was withdrawn" in screen.client.get(f"/batch/{MONDAY}/bench").text
    assert screen.client.get("/batch/1/bench").status_code == 404


@pytest.mark.slow
def test_two_technicians_share_a_batch_and_a_closed_tab_loses_nothing(desk, lab):
    lab.pool(ids("A", 6), name="Monday", pool_size=3)
    address, ann = f"{desk.address}batch/{MONDAY}/bench", desk.page
    bob = ann.context.new_page()
    for page in (ann, bob):
        page.goto(address)
        expect(page.locator("#bench-count")).to_have_text("0 of 6 done")
    scan(ann, "A003", "P02")
    scan(bob, "A001", "P01")
    expect(ann.locator("#bench-count")).to_have_text("1 of 6 done")
    expect(ann.locator(".verdict.stop")).to_contain_text("Wrong pool: P02")
    ann.keyboard.press("Escape")

    bob.get_by_role("button", name="Deviation", exact=True).click()
    bob.check("[value=dropped]")
    bob.fill("#deviation-sample", "A003")
    bob.get_by_role("button", name="Record it").click()
    expect(ann.locator(".verdict.stop")).to_contain_text("changed the deviations of A003")
    expect(ann.locator("#bench-wells")).to_have_text("Do not pipette")
    picture(bob, "desk-bench-deviation")

    bob.route("**/bench/tick", lambda route: route.abort())
    scan(bob, "A002", "P01")
    expect(bob.locator("#bench-saving")).to_contain_text("Not saved yet: A002")
    picture(bob, "desk-bench-unsaved")
    bob.close()
    assert progress(lab) == (1, 5)
    bob = ann.context.new_page()
    bob.goto(address)
    expect(bob.locator("#bench-sample")).to_have_text("A004")
    expect(ann.locator("#bench-count")).to_have_text("2 of 5 done")

    bob.route("**/bench/*", lambda route: route.abort())
    scan(bob, "A004", "P02")
    with ann.expect_response("**/bench/tick"):
        scan(ann, "A004", "P02")
    expect(bob.locator("#bench-saving")).to_contain_text("A004")
    bob.unroute("**/bench/*")
    expect(bob.locator(".verdict.stop")).to_contain_text("Somebody else has marked A004 done too")
    expect(bob.locator("#bench-saving")).to_be_hidden()
    bob.close()

    ann.get_by_role("button", name="Take back").click()
    ann.get_by_role("button", name="Take it back").click()
    expect(ann.locator("#bench-count")).to_have_text("3 of 6 done")
    for _ in range(4):
        ann.keyboard.press("ArrowRight")
    expect(ann.locator(".verdict.finished")).to_contain_text("Every sample is done")
    expect(ann.get_by_role("link", name="Go to Today")).to_have_attribute("href", "/")
    picture(ann, "desk-bench-done")
    lab.withdraw("Monday", what="pool")
    expect(ann.locator("#bench-saving")).to_contain_text("was withdrawn")
    expect(ann.locator("#bench-view")).to_be_hidden()
