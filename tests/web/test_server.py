"""What the server refuses."""

import base64
import mimetypes

import pytest

import poolkit
from helpers import named
from poolkit.web.server import create_app
from poolkit.web.upload_limit import MOST_UPLOAD

PLAN = {"count": "20", "positives": "1"}


def upload(name, text):
    return {"name": name, "data": base64.b64encode(text.encode()).decode()}


@pytest.fixture
def client():
    return create_app(["bench-pc"]).test_client()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "[::1]:8765", "Origin": "http://[::1]:8765"}, 200),
        ({"Host": "Bench-PC:8765"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://localhost:9"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_foreign_hosts_and_origins_are_refused(client, headers, status):
    assert client.post("/_page/design", json=PLAN, headers=headers).status_code == status


def test_it_listens_on_loopback_by_default(server):
    assert server[0].startswith("http://127.0.0.1:")


@pytest.mark.parametrize(
    ("path", "kind"), [("/", "text/html"), ("/static/main.js", "text/javascript"), ("/static/style.css", "text/css")]
)
def test_static_files_have_their_types_whatever_the_system_says(client, monkeypatch, path, kind):
    mimetypes.init()
    for suffix in (".html", ".js", ".css"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("main.js")[0] == "text/plain"
    with client.get(path) as answer:
        assert answer.content_type == f"{kind}; charset=utf-8"
    assert client.get("/static/absent.js").mimetype == "application/json"


def test_uploads_are_limited(client):
    large = {"name": "s.csv", "data": base64.b64encode(bytes(MOST_UPLOAD + 1)).decode()}
    assert client.post("/_page/plan", json={"samples": large}).status_code == 413


@pytest.mark.parametrize("action", ["plan", "design"])
def test_a_request_cannot_name_a_path(client, tmp_path, action):
    (table := tmp_path / "t.csv").write_text("positives,no,yes\n0,1,0\n1,0,1\n", encoding="utf-8")
    answer = client.post(f"/_page/{action}", json=PLAN | {"model": f"table:file={table}"}).json
    assert (answer["field"], "names a file" in answer["error"]) == ("model", True)
    assert client.post(f"/_page/{action}", json={"samples": str(table)}).json == {
        "error": "Choose a file.",
        "field": "samples",
    }


@pytest.mark.parametrize("action", ["plan", "design", "open", "decode"])
def test_an_assay_file_is_no_path_and_cannot_name_one(client, tmp_path, action):
    (table := tmp_path / "t.csv").write_text("positives,no,yes\n0,1,0\n1,0,1\n", encoding="utf-8")
    assay = upload("lab.toml", f"model = 'table:file={table}'")
    answer = client.post(f"/_page/{action}", json=PLAN | {"assay": assay}).json
    assert (answer["field"], "names a file" in answer["error"]) == ("assay", True)
    assert client.post(f"/_page/{action}", json=PLAN | {"assay": str(table)}).json["error"] == "Choose a file."


def test_the_page_designs_and_decodes_by_an_assay_file(client):
    assay = upload(
        "lab.toml", 'reader = "list:well=Cup,value=Onset"\nscale = "ct"\ncutoff = 35\nplate = 24\nvolume = 4'
    )
    fields = {"count": "8", "prevalence": "2 %", "construction": "dorfman:size=4", "plate": "", "volume": "6"}
    workbook = client.post("/_page/design", json=fields | {"assay": assay}).json["workbook"]
    run = poolkit.read_workbook(named(base64.b64decode(workbook["data"])))
    assert (run.plate, run.volume) == (24, 6)

    def retests(text, **more):
        request = {"workbook": workbook, "results": [upload("r.csv", text)], "cutoff": "", "reader": "", **more}
        return client.post("/_page/decode", json=request).json["counts"]["retest"]

    export, later = "Cup,Gain,Onset\nA1,1,37\nB1,1,No Ct", upload("new.toml", "cutoff = 38")
    assert [retests(export), retests(export, assay=later), retests(export, assay=later, cutoff="34")] == [0, 4, 0]
    assert retests('plate,well,result\nPlate 1,A1,"positive"\nPlate 1,B1,"negative"', clicked=True) == 4


@pytest.mark.parametrize("action", ["plan", "design", "open", "export", "decode", "report", "retest"])
@pytest.mark.parametrize(
    "body",
    [[], {}, {"count": "x", "workbook": {"name": 1, "data": "AAAA"}}, {"count": "9", "noise": [5], "positives": 1}],
)
def test_a_malformed_request_gets_a_message(client, action, body):
    answer = client.post(f"/_page/{action}", json=body)
    assert (answer.status_code, bool(answer.json["error"])) == (400, True)


def test_the_pages_fields_for_sensitivity_and_groups_reach_the_design(client):
    rows = "".join(f"s{number},h{number // 3}\n" for number in range(12))
    fields = {"samples": upload("list.csv", f"sample,house\n{rows}"), "prevalence": "2%", "construction": "dorfman"}
    for name in ("keep_together", "keep_apart"):
        facts = client.post("/_page/design", json=fields | {name: "house"}).json["view"]["facts"]
        assert name.removeprefix("keep_") in dict(facts)["Design"]
    refused = client.post("/_page/design", json=fields | {"min_sensitivity": "0.9999"})
    assert "No design finds" in refused.json["error"]
