"""Setting up, changing and taking in assays on the desk."""

import html
import io
import re
import tomllib
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import pytest
from playwright.sync_api import expect

import poolkit
from helpers import ROOT, named
from lab_days import BVD, PANEL, export, ids, new_lab, samples_in
from serving import signed_in

EXPORTS = ROOT / "tests/cases/exports"
OWNERS = "sample,Owner,Species\n" + "".join(f"S{number},farm {number % 2},cow\n" for number in range(8))
ODD_EXPORT = "Spot,Alpha,Beta\n" + "".join(f"A{n},{n / 10},{20 + n}.5\n" for n in range(1, 9))
FULL = """pool_size = 6
max_pool_size = 12
target = ["FluA", "RSV"]
rule = "2"
control_target = "RP"
internal_control = [18, 33]
scale = "ct"
positive_control = [20, 28]
[targets.RSV]
cutoff = 36
[writers.hl7]
receiver = "LIS"
"""


class Screen(HTMLParser):
    """A page's `errors` by field, its `offers`, and the `fields` that a browser would send."""

    def __init__(self, response):
        super().__init__()
        self.status, self.fields, self.offers = response.status_code, {}, []
        self.text = " ".join(html.unescape(re.sub("<[^>]*>", " ", response.text)).split())
        self.errors = {
            name: html.unescape(text) for name, text in re.findall(r'(\w+)-fault">([^<]+)</p', response.text)
        }
        self.feed(response.text.partition("<main>")[2])

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if given.get("name") == "offer":
            self.offers.append(given["value"])
        elif tag == "option" and "selected" in given:
            self.fields["scale"] = [given["value"]]
        elif tag == "input" and (given.get("type") in (None, "hidden") or "checked" in given):
            self.fields.setdefault(given["name"], []).append(given["value"])


@pytest.fixture
def lab(tmp_path):
    return poolkit.open_lab(tmp_path / "lab")


@pytest.fixture
def client(lab):
    return signed_in(lab)


def send(client, address="/assays/new", screen=None, **answers):
    """Send a screen's form, by default as it first comes, with some answers changed."""
    screen = screen or Screen(client.get(address))
    return Screen(client.post(address, data=screen.fields | answers))


def file(content, name):
    return io.BytesIO(content.encode() if isinstance(content, str) else content), name


def drop(client, name, address="/assays/new", **answers):
    return send(client, address, look="export", export=file((EXPORTS / name).read_bytes(), name), **answers)


def stored(lab):
    """Each version's file."""
    return [tomllib.loads(path.read_text("utf-8")) for path in sorted(lab.folder.glob("journal/*/*.toml"))]


def test_a_name_and_a_pool_size_are_enough_and_make_the_folder(lab, client):
    assert "no assay yet" in Screen(client.get("/assays")).text
    assert client.get("/assays/new").status_code == 200
    assert not lab.folder.exists()
    answer = client.post("/assays/new", data={"name": "BVD", "pool_size": "10"})
    assert (answer.status_code, answer.location) == (303, "/")
    assert stored(lab) == [{"pool_size": 10}]
    assert samples_in(lab.pool(ids("S", 20))) == [ids("S", 20)[:10], ids("S", 20)[10:]]
    assert re.search("BVD Version 1, .* Plain pools of 10", Screen(client.get("/assays")).text)


@pytest.mark.parametrize("channels", ["1", "8"])
def test_the_fewest_tests_pool_on_the_first_day_and_then_go_by_the_positives(lab, client, channels):
    assert send(client, name="WNV", aim="fewest", pool_size="left over", channels=channels).status == 303
    first = lab.pool(ids("S", 96))
    assert len(samples_in(first)) < 96
    lab.results(export(first))
    assert "the recent one" in lab.pool(ids("T", 16))["warnings"][0]
    assert "Pools the fewest tests" in Screen(client.get("/assays")).text


def test_a_lists_columns_are_offered_and_pools_then_never_mix_them(lab, client):
    screen = send(client, name="BVD", pool_size="10", look="samples", samples=file(OWNERS, "list.csv"))
    assert screen.fields["columns"] == ["Owner", "Species"]
    send(client, screen=screen, within="Owner")
    pools = samples_in(lab.pool(named(OWNERS)))
    assert pools == [["S0", "S2", "S4", "S6"], ["S1", "S3", "S5", "S7"]]
    assert "no column" in send(client, look="samples", samples=file("sample\nS1\nS2", "ids.csv")).errors["samples"]


def test_awkward_names_stay_text(lab, client):
    name, column = '<b>"Grün" v1.2\'s', 'Hof "Süd" \\n'
    assert send(client, name=name, pool_size="5", within=column).status == 303
    assert stored(lab) == [{"pool_size": 5, "within": column}]
    assert lab.status()["assays"][0]["assay"] == name
    assert "<b>" not in client.get("/assays").text + client.get("/assays/1/change").text


@pytest.mark.parametrize(
    ("answers", "field", "words"),
    [
        ({"name": ""}, "name", "Give the assay a name"),
        ({"name": "Flu A/B"}, "name", "slash"),
        ({"name": "x" * 41}, "name", "1 to 40 characters"),
        ({"name": "Bvd"}, "name", 'an assay "bvd" already'),
        ({"pool_size": ""}, "pool_size", "how many samples"),
        ({"pool_size": "ten"}, "pool_size", 'not "ten"'),
        ({"pool_size": "0"}, "pool_size", "from 1 to"),
        ({"within": "owner", "channels": "8"}, "channels", "would mix"),
        ({"cutoff": "37,5"}, "cutoff", "with a point"),
        ({"cutoff": "late"}, "cutoff", "a number"),
        ({"cutoff": "3.8", "scale": "ct"}, "cutoff", "between 10 and 60"),
        ({"cutoff": "3.8"}, "scale", "is no Ct"),
    ],
)
def test_an_error_stands_at_its_field_and_what_was_entered_stays(tmp_path, lab, client, answers, field, words):
    new_lab(tmp_path)
    answers = {"name": "PRRS", "pool_size": "10"} | answers
    screen = send(client, **answers)
    assert (screen.status, list(screen.errors)) == (400, [field])
    assert words in screen.errors[field]
    assert not re.search(r"--|_|\bline \d|toml", screen.errors[field])
    assert {name: screen.fields[name][0] for name in answers} == answers
    assert len(stored(lab)) == 1


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ariamx-delta.xlsx", {"target": ["WNV"], "control_target": "IC", "scale": "ct"}),
        ("genexpert.csv", {"target": ["TB"], "control_target": "SPC", "scale": "ct"}),
        ("opticon-well-set.csv", {"target": ["FAM", "TMR"], "rule": "each", "scale": "ct"}),
        ("gen5-list-mean.txt", {"target": ["450"], "scale": "signal"}),
        ("cfx-german-nan.csv", {"scale": "ct"}),
        ("words-xpert.csv", {}),
    ],
)
def test_an_old_export_ticks_a_guess_and_is_not_stored(lab, client, name, expected):
    screen = drop(client, name, pool_size="4")
    assert not lab.folder.exists()
    assert send(client, screen=screen, name="Mine").status == 303
    assert stored(lab) == [{"pool_size": 4} | expected]
    assert {path.name for path in lab.folder.glob("journal/*/*")} == {"assay-Mine.toml", "entry.json", "routine.json"}


def test_the_targets_must_make_sense(client):
    screen = drop(client, "genexpert.csv", pool_size="4")
    assert list(send(client, screen=screen, name="TB", target=[]).errors) == ["target"]
    both = send(client, screen=screen, name="TB", target=["TB", "SPC"])
    assert (list(both.errors), both.fields["target"]) == (["control_target"], ["TB", "SPC"])


@pytest.mark.parametrize("name", sorted(path.name for path in EXPORTS.iterdir() if ".expected." not in path.name))
def test_any_export_gives_an_assay_or_a_plain_refusal(client, name):
    screen = drop(client, name, pool_size="4")
    assert not re.search(r"--[a-z]", screen.text)
    if screen.offers:
        screen = drop(client, name, pool_size="4", offer=screen.offers[0])
        assert screen.fields["reader"] != [""]
    if screen.errors:
        assert screen.errors["export"].startswith(name)
    else:
        assert send(client, screen=screen, name="Mine").status == 303


def test_the_scale_of_one_column_is_not_carried_to_the_next_that_is_picked(client):
    def pick(column, screen=None):
        offer = f"list:well=Spot,value={column}"
        return send(client, screen=screen, look="export", export=file(ODD_EXPORT, "old.csv"), offer=offer)

    small = pick("Alpha")
    assert small.fields["scale"] == ["signal"]
    unclear = pick("Beta", small)
    assert "scale" not in unclear.fields
    assert "does not say what its numbers are" in unclear.text


def test_a_change_keeps_what_the_questions_do_not_cover(tmp_path, lab, client):
    new_lab(tmp_path, panel=FULL)
    assert send(client, "/assays/1/change").status == 303
    assert len(stored(lab)) == 1
    for answers in ({"pool_size": "13"}, {"scale": "signal"}):
        assert send(client, "/assays/1/change", **answers).errors.keys() == answers.keys()
    assert list(send(client, "/assays/1/change", target=["RSV"]).errors) == ["rule"]
    assert send(client, "/assays/1/change", pool_size="8", cutoff="37.5").status == 303
    assert stored(lab)[1] == tomllib.loads(FULL) | {"pool_size": 8, "cutoff": 37.5}
    assert "panel Version 2" in Screen(client.get("/assays")).text
    assert send(client, "/assays/2/change", control_target="", found=["FluA", "RSV"]).status == 303
    assert stored(lab)[1].keys() - stored(lab)[2].keys() == {"control_target", "internal_control"}


def test_an_export_dropped_in_a_change_keeps_the_labs_own_picks(tmp_path, client):
    new_lab(tmp_path, flu='target = ["TMR"]\ncontrol_target = "FAM"', elisa='scale = "falling"')
    fields = drop(client, "opticon-well-set.csv", "/assays/1/change").fields
    assert (fields["target"], fields["control_target"]) == (["TMR"], ["FAM"])
    assert drop(client, "gen5-list-mean.txt", "/assays/2/change").fields["scale"] == ["falling"]


def test_of_two_changes_to_one_version_the_second_is_refused(tmp_path, lab, client):
    new_lab(tmp_path)
    screen = Screen(client.get("/assays/1/change"))
    with ThreadPoolExecutor() as threads:
        both = threads.map(lambda size: send(signed_in(lab), "/assays/1/change", screen, pool_size=size), "57")
    saved, refused = sorted(both, key=lambda each: each.status)
    assert (saved.status, refused.status) == (303, 409)
    assert "Somebody else" in refused.errors["version"]
    assert {str(stored(lab)[-1]["pool_size"]), *refused.fields["pool_size"]} == {"5", "7"}
    assert client.get("/assays/1/change").location == "/assays/2/change"
    assert client.get("/assays/9/change").status_code == 404


def test_an_assay_file_is_taken_in_as_it_is(lab, client):
    def take_in(text, address="/assays/file"):
        return Screen(client.post(address, data={"assay": file(text, "bvd.toml")}))

    assert "bvd.toml, line 1" in take_in("prevalence = 0.1").errors["assay"]
    assert "--" not in take_in("prevalence = 0.1").text
    assert "would mix" in take_in('within = "owner"\nchannels = 8').errors["assay"]
    assert "names a file" in take_in('model = "table:file=mine.csv"').errors["assay"]
    assert take_in(BVD).status == 303
    assert "already" in take_in(PANEL).errors["assay"]
    assert take_in(PANEL, "/assays/1/file").status == 303
    assert take_in(BVD, "/assays/1/file").status == 409
    assert [path.read_text("utf-8") for path in sorted(lab.folder.glob("journal/*/*.toml"))] == [BVD, PANEL]


def test_an_assay_is_set_up_in_a_browser(desk):
    def choose(field, text):
        page.set_input_files(f"#{field}", {"name": "old.csv", "mimeType": "text/csv", "buffer": text.encode()})

    page = desk.page
    page.set_viewport_size({"width": 820, "height": 1100})
    page.goto(f"{desk.address}assays")
    page.get_by_role("link", name="Set up an assay").click()
    page.fill("[name=name]", "BVD")
    page.fill("[name=pool_size]", "ten")
    choose("samples", OWNERS)
    page.get_by_role("button", name="Owner").click()
    page.get_by_label("8 channels", exact=True).check()
    expect(page.locator("#no-lines")).to_be_visible()
    page.get_by_label("Single channel").check()
    expect(page.locator("#no-lines")).to_be_hidden()
    choose("export", ODD_EXPORT)
    page.get_by_role("radio", name="Beta").first.check()
    expect(page.locator("#found")).to_contain_text("old.csv was understood")
    page.select_option("#scale", "ct")
    page.get_by_role("button", name="Save the assay").click()
    expect(page.locator("[name=pool_size][aria-invalid]")).to_be_focused()
    page.fill("[name=pool_size]", "10")
    page.keyboard.press("Enter")
    page.wait_for_url(desk.address)
    [assay] = stored(desk.lab)
    readings = poolkit.read_results(named(ODD_EXPORT), reader=assay.pop("reader"))
    assert [each.value for each in readings] == [20.5 + n for n in range(1, 9)]
    assert assay == {"pool_size": 10, "within": "Owner", "scale": "ct"}
