"""The desk's forms, where a day goes otherwise than planned."""

import html
import io
import re

import pytest

from helpers import CASES
from lab_days import BVD, PANEL, export, ids, new_lab
from serving import signed_in

ODD = '<script>alert("x")</script>'


@pytest.fixture
def lab(tmp_path):
    return new_lab(tmp_path)


@pytest.fixture
def client(lab):
    return signed_in(lab)


def words(response):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", response.text)).split())


def hidden(response):
    """What a screen's forms send along unseen."""
    found = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', response.text)
    return {name: html.unescape(value) for name, value in found}


def drop(client, address, file, **fields):
    return client.post(address, data={"files": (io.BytesIO(file.getvalue()), file.name), **fields})


def test_the_plate_shows_what_the_wells_of_both_days_read(lab, client):
    lab.results(export(lab.pool(ids("M", 10)), ["M003"]))
    tuesday = lab.pool(ids("T", 20))
    screen = client.get(drop(client, "/results", export(tuesday, ["M003", "T015"], seed=1)).location)
    styles = {label: style for style, label in re.findall(r'<td class="([\w-]+)">(\w+)<small>', screen.text)}
    assert styles == dict.fromkeys(["P01", *ids("M", 10)], "negative") | {"P02": "positive", "M003": "positive"}
    assert "1 positive 10 to retest 20 final" in words(screen)


def test_nobody_releases_calls_that_she_has_not_seen(lab, client):
    batch = lab.pool(ids("M", 10), name="Mon")
    lab.results(export(batch, ["M003"]))
    retests = lab.pool(name="Tue")
    lab.results(export(retests, ["M003"], seed=1))
    seen = hidden(client.get("/"))
    lab.withdraw("Tue")
    lab.results(export(retests, ["M004"], seed=2))
    refused = client.post("/release", data={"by": "KL", "format": "lims", "due": seen["due"]})
    assert (refused.status_code, lab.status()["waiting_for_release"]["calls"]) == (400, 10)
    assert "has changed meanwhile" in words(refused)
    assert "9 negative, and these. M004 positive" in words(refused)
    form = {"by": "KL", "format": "lims", "due": hidden(refused)["due"]}
    sent = client.post("/release", data=form).location.partition("?")[0]
    assert "M004,positive" in client.get(f"{sent}/file").text
    assert client.post("/release", data=form).status_code == 400


def test_a_second_technician_replaces_no_results_and_withdraws_none_unseen(lab, client):
    batch = lab.pool(ids("M", 10))
    before = hidden(client.get("/batch/2"))
    assert drop(client, "/results", export(batch, ["M003"]), batch=2).status_code == 303
    assert "has its results already" in words(drop(client, "/results", export(batch, seed=1), batch=2))
    assert "nothing was withdrawn" in words(client.post("/batch/2/withdraw", data=before | {"note": "wrong list"}))
    assert lab.sample("M003")["call"] == "retest"
    client.post("/batch/2/withdraw", data=hidden(client.get("/batch/2")) | {"note": "another plate's"})
    assert [each["batch"] for each in lab.status()["waiting_for_results"]] == [batch["batch"]]


def test_a_used_export_is_taken_only_when_she_says_so(lab, client):
    file = export(lab.pool(ids("M", 20)), ["M003"])
    lab.results(file)
    lab.results(export(lab.pool(), ["M003"], seed=1))
    lab.pool(ids("T", 20))
    refused = drop(client, "/results", file)
    assert (refused.status_code, 'name="force"' in refused.text) == (400, True)
    assert client.post("/results", data=hidden(refused)).status_code == 400
    assert client.post("/results", data=hidden(refused) | {"force": "on"}).status_code == 303
    assert lab.sample("T003")["call"] == "retest"


def test_a_panels_positives_name_their_target_and_a_void_plate_is_said(tmp_path):
    lab = new_lab(tmp_path, bvd=BVD, resp=PANEL)
    client, truth = signed_in(lab), {"FluA": [], "RSV": ["R002"]}
    void = drop(client, "/results", export(lab.pool(ids("R", 6), assay="resp"), truth, dead=True))
    assert "Plate 1 is void" in words(client.get(void.location))
    assert client.post("/pool", data={"assay": "resp", "retests": ""}).status_code == 303
    lab.withdraw(lab.status()["waiting_for_results"][0]["batch"], what="pool")
    for seed in (1, 2):
        lab.results(export(lab.pool(assay="resp"), truth, seed=seed))
    assert "R002 RSV positive" in words(client.get("/"))


def test_a_sample_that_has_run_out_is_closed_on_its_screen(lab, client):
    lab.results(export(lab.pool(ids("M", 10)), ["M003"]))
    screen = client.post("/sample/close", data=hidden(client.get("/sample?id=M002")), follow_redirects=True)
    assert ("inconclusive final" in words(screen), lab.status()["open"]) == (True, 9)
    assert client.get("/sample?id=nobody").status_code == 404


def test_users_text_stays_text_and_a_paper_runs_no_script(lab, client):
    lab.results(export(lab.pool([ODD, "b"], name=ODD[:20]), [ODD]))
    lab.results(export(lab.pool(), [ODD], seed=1))
    screens = [client.get(each) for each in ("/", "/batch/2", "/batch/4", "/batch/2/report", "/trends")]
    screens.append(client.get("/sample", query_string={"id": ODD}))
    assert [(each.status_code, ODD[:13] in each.text) for each in screens] == [(200, False)] * 6
    assert ODD in words(screens[0])
    assert screens[3].headers["Content-Security-Policy"].startswith("default-src 'none'")


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["exports", "results", "tables", "lists"])
def test_no_screen_for_a_case_names_a_flag(lab, client, folder):
    if folder != "lists":
        lab.pool(ids("M", 30))
    statuses = set()
    for path in sorted(each for each in (CASES / folder).iterdir() if ".expected" not in each.name):
        data = {"files": (io.BytesIO(path.read_bytes()), path.name)}
        screen = client.post("/pool" if folder == "lists" else "/results", data=data, follow_redirects=True)
        assert re.findall(r"(?<![\w-])--[a-z].{20}|poolkit lab", words(screen)) == [], path.name
        statuses.add(screen.status_code)
        if screen.status_code == 200:
            assert (
                client.post(f"{screen.request.path}/withdraw", data=hidden(screen) | {"note": "x"}).status_code == 303
            )
    assert statuses - {200} == {400}


def test_today_opens_after_a_release_whose_name_chooses_no_writer(lab, client, tmp_path):
    lab.results(export(lab.pool(ids("M", 10))))
    lab.release(tmp_path / "for-the-lims.dat", format="lims")
    lab.results(export(lab.pool(ids("T", 10)), seed=1))
    screen = client.get("/")
    assert (screen.status_code, '<option value="lims" selected>' in screen.text) == (200, True)
