"""Who gets to a lab folder's desk."""

import re
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import poolkit
from helpers import named
from lab_days import BVD, export, ids
from poolkit.web.admission import TOKEN
from poolkit.web.server import create_app
from serving import serving, signed_in

NAME = "Eastmoor"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Step 2 is a batch that has its results, and step 4 one that waits. Beside the folder lies another's file."""
    lab = poolkit.open_lab(tmp_path_factory.mktemp("admission") / NAME)
    lab.new(named(BVD, "bvd.toml"))
    lab.results(export(lab.pool(ids("cow", 20), name="Monday"), ["cow003"]))
    lab.pool(ids("calf", 20), name="Tuesday")
    (lab.folder.parent / "private.txt").write_text("not for the page", encoding="utf-8")
    return lab


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def every_request(app):
    """Each method of each rule but the static files', with each step's number for its variables."""
    rules = [rule for rule in app.url_map.iter_rules() if rule.endpoint != "static"]
    found = {(method, re.sub("<.*?>", step, rule.rule)) for rule in rules for method in rule.methods for step in "124"}
    assert {("POST", "/_page/design"), ("GET", "/_page/progress/1"), ("GET", "/tablet")} <= found
    return sorted(found)


@pytest.mark.parametrize("shown", ["nothing", "header", "cookie", "address"])
def test_without_the_token_every_route_is_refused_and_tells_nothing(lab, shown):
    app, old = create_app(lab=lab), create_app(lab=lab).config[TOKEN]
    client, before = app.test_client(), files_in(lab.folder)
    if shown == "cookie":
        client.set_cookie("poolkit-80", old)
    headers = {"Authorization": f"token {old}"} if shown == "header" else {}
    for method, path in [*every_request(app), ("GET", "/no/such/screen")]:
        answer = client.open(f"{path}?token={old}" if shown == "address" else path, method=method, headers=headers)
        assert (answer.status_code, "Set-Cookie" in answer.headers) == (403, False), path
        assert method == "HEAD" or "not signed in" in answer.text
        assert not re.search(f"{NAME}|Monday|cow0|{app.config[TOKEN]}", answer.text)
    assert files_in(lab.folder) == before


@pytest.mark.parametrize("token", ["", "é", "%ff", "%00"])
def test_an_odd_token_is_just_wrong(lab, token):
    client = create_app(lab=lab).test_client()
    assert client.get(f"/tablet?token={token}").status_code == 403
    assert client.get("/tablet", headers={"Authorization": f"token {token}"}).status_code == 403


def test_no_other_refusal_names_the_lab_or_a_flag(lab):
    client = create_app(lab=lab).test_client()
    for answer in (
        client.get("/static/absent.js"),
        client.post("/static/desk.js"),
        client.get("/", headers={"Host": "other.example"}),
        client.get("/", headers={"Host": "localhost:port"}),
        client.post("/", headers={"Origin": "http://other.example"}),
    ):
        assert answer.status_code in (403, 404)
        assert not re.search(f"{NAME}|--", answer.text)
    with client.get("/static/style.css") as answer:
        assert answer.status_code == 200


@pytest.mark.parametrize("by", ["cookie", "header"])
def test_with_the_token_every_route_answers(tmp_path, by):
    client = signed_in(poolkit.open_lab(tmp_path / "lab"))
    app, headers = client.application, {}
    if by == "header":
        client, headers = app.test_client(), {"Authorization": f"token {app.config[TOKEN]}"}
    for method, path in every_request(app):
        status = client.open(path, method=method, headers=headers).status_code
        assert status < 500 and status != 403, (method, path)
    made = client.post("/_page/design", json={"count": "20", "pool_size": "5"}, headers=headers)
    assert made.json["workbook"]["name"].endswith(".xlsx")


def test_no_get_changes_the_journal_and_the_token_is_not_stored(lab):
    client, before = signed_in(lab), files_in(lab.folder / "journal")
    for method, path in every_request(client.application):
        if method in ("GET", "HEAD"):
            assert client.open(f"{path}?id=cow003", method=method).status_code < 500
    assert files_in(lab.folder / "journal") == before
    assert not any(client.application.config[TOKEN].encode() in data for data in files_in(lab.folder).values())


def test_looking_at_a_missing_folder_does_not_make_it(tmp_path):
    client = signed_in(poolkit.open_lab(tmp_path / "lab"))
    for method, path in every_request(client.application):
        if method == "GET":
            client.get(path)
            assert list(tmp_path.iterdir()) == [], path


@pytest.mark.parametrize(
    ("path", "onward"),
    [("/?", "/"), ("/sample?id=a%26b&", "/sample?id=a%26b"), ("/%5Cother.example?", "/%5Cother.example")],
)
def test_the_token_moves_from_the_address_into_a_cookie(lab, path, onward):
    app = create_app(lab=lab)
    answer = app.test_client().get(f"{path}token={app.config[TOKEN]}", base_url="http://localhost:8765")
    assert (answer.status_code, answer.location) == (303, onward)
    cookie, *marks = answer.headers["Set-Cookie"].split("; ")
    assert cookie.startswith("poolkit-8765=")
    assert {"HttpOnly", "SameSite=Lax"} <= set(marks) and "Secure" not in marks


def test_an_old_bookmark_works_in_a_browser_that_is_signed_in(lab):
    assert signed_in(lab).get("/tablet?token=old", follow_redirects=True).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://localhost:9"},
        {"Origin": "null"},
        {"Origin": "http://localhost", "X-Forwarded-Proto": "https"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_site_changes_nothing_through_a_browser_that_is_signed_in(lab, headers):
    client = signed_in(lab)
    client.set_cookie("poolkit-443", client.application.config[TOKEN])
    for method, path in every_request(client.application):
        if method not in ("GET", "HEAD"):
            answer = client.open(path, method=method, headers=headers)
            assert (answer.status_code, "other sites" in answer.text) == (403, True), path


def test_a_link_from_another_site_may_be_followed(lab):
    assert signed_in(lab).get("/tablet", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200


def test_without_a_folder_there_is_no_token():
    answer = create_app().test_client().get("/?token=any")
    assert (answer.status_code, "Set-Cookie" in answer.headers) == (200, False)


def test_a_file_is_no_folder(cli, tmp_path):
    (tmp_path / "run.xlsx").touch()
    assert "run.xlsx is a file" in cli("serve run.xlsx", code=1).output


@pytest.fixture(scope="module")
def ask(lab, tmp_path_factory):
    """Send an address just as it is written to a real server. `{token}` in it is filled in."""
    with serving(tmp_path_factory.mktemp("home"), lab.folder, "--port", "0", "--allow-host", "lab.example") as entry:
        address, token = entry.split("?token=")

        def ask(path, method="GET", body=None, **headers):
            connection = HTTPConnection(urlsplit(address).netloc)
            connection.request(method, path.format(token=token), body, {"Authorization": f"token {token}"} | headers)
            answer = connection.getresponse()
            answer.text = answer.read().decode()
            connection.close()
            return answer

        yield ask


@pytest.mark.slow
def test_no_address_leads_to_a_file(lab, ask):
    private = str(lab.folder.parent / "private.txt")
    for start in ("/", "/static/", "/batch/", "/batch/2/", "/assays/"):
        for up in ("../", "..%2f", "%2e%2e/", "..%5c", "..\\", "%252e%252e%252f"):
            for end in (f"{up}private.txt", f"{up}server.py", up * 12 + private[1:], private):
                answer = ask(start + end)
                assert answer.status in (308, 404), start + end
                assert not re.search("not for the page|def create_app", answer.text)
    assert ask("//other.example/?token={token}").headers["Location"] == "/other.example/"


@pytest.mark.slow
def test_behind_a_proxy_with_tls(ask):
    proxy = {"Host": "lab.example", "X-Forwarded-Proto": "https", "Authorization": ""}
    answer = ask("/tablet?token={token}", **proxy)
    cookie, *marks = answer.headers["Set-Cookie"].split("; ")
    assert (answer.headers["Location"], cookie.split("=")[0], "Secure" in marks) == ("/tablet", "poolkit-443", True)
    assert "https://lab.example/?token=" in ask("/tablet", Cookie=cookie, **proxy).text
    form = {"Cookie": cookie, "Origin": "https://lab.example", "Content-Type": "application/json"}
    assert ask("/_page/design", "POST", '{"count": "20", "pool_size": "5"}', **form, **proxy).status == 200


@pytest.mark.slow
def test_a_browser_is_signed_in_until_the_server_starts_again(desk):
    page, old = desk.page, desk.token
    assert (page.url, page.evaluate("document.cookie")) == (desk.address, "")
    page.get_by_role("link", name="Tablet").click()
    expect(page.locator("main")).to_contain_text("started for this computer only")

    # A form of the desk's is let through to the routes, of which this one takes no POST.
    page.locator("form[role=search]").evaluate("form => Object.assign(form, {method: 'post', action: '/tablet'})")
    with page.expect_response("**/tablet") as posted:
        page.get_by_role("searchbox").press("Enter")
    assert posted.value.status == 405

    desk.restart(sign_in=False)
    assert (page.goto(desk.address).status, desk.token != old) == (403, True)
    expect(page.locator("main")).to_contain_text("not signed in")
    page.goto(desk.entry)
    expect(page.get_by_role("link", name="Tablet")).to_be_visible()
