"""Uploads stay in memory, and those that are too large get our own message."""

import io
import json
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from flask import request
from playwright.sync_api import expect

import poolkit
from poolkit.web.admission import TOKEN
from poolkit.web.server import create_app

MB = 1 << 20


@pytest.fixture
def post(tmp_path):
    """Send a form to a screen of the desk that says how its file is held, and how much came."""
    app = create_app(lab=poolkit.open_lab(tmp_path))

    @app.post("/form")
    def form():
        stream = request.files["file"].stream
        return [isinstance(stream, io.BytesIO), len(stream.read()), len(request.form["text"])]

    def post(size, text=""):
        body = b'--x\r\nContent-Disposition: form-data; name="text"\r\n\r\n%b\r\n' % text.encode()
        body += b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n%b\r\n--x--' % bytes(size)
        headers = {"Authorization": f"token {app.config[TOKEN]}", "Content-Type": "multipart/form-data; boundary=x"}
        return app.test_client().post("/form", data=body, headers=headers)

    return post


def test_the_largest_file_and_a_long_pasted_list_arrive_in_memory(post):
    assert post(24 * MB).json == [True, 24 * MB, 0]
    assert post(1, "s" * MB).json == [True, 1, MB]


def test_the_desk_refuses_more_in_its_own_words(post):
    answer = post(25 * MB)
    assert (answer.status_code, answer.mimetype) == (413, "text/html")
    assert "larger than 24 MB" in answer.text and "command" not in answer.text


@pytest.mark.slow
@pytest.mark.parametrize("headers", [{"Content-Length": str(100 * MB)}, {}], ids=["stated size", "in chunks"])
def test_a_real_server_hears_out_a_huge_upload_and_goes_on(server, headers):
    kind = {"Content-Type": "application/json"}
    with closing(HTTPConnection(urlsplit(server[0]).netloc)) as connection:
        connection.request("POST", "/_page/design", [bytes(MB)] * 100, headers | kind)
        answer = connection.getresponse()
        assert (answer.status, "larger than 24 MB" in json.load(answer)["error"]) == (413, True)
        connection.request("POST", "/_page/design", [b'{"count": "20", ', b'"pool_size": "5"}'], kind)
        assert "workbook" in json.load(connection.getresponse())


@pytest.mark.slow
def test_a_browser_does_not_send_a_file_that_is_too_large(desk, page, tmp_path):
    for name, size in (("large.csv", 24 * MB + 1), ("largest.csv", 24 * MB)):
        with (tmp_path / name).open("wb") as file:
            file.truncate(size)
    posts = []
    for each in (page, desk.page):
        each.on("request", lambda sent: sent.method == "POST" and posts.append(sent.url))

    page.locator("input.workbook").first.set_input_files(tmp_path / "large.csv")
    expect(page.locator(".error")).to_contain_text("large.csv is larger than 24 MB")

    form = "<form method=post action=/tablet enctype=multipart/form-data><input type=file name=f><button>Send</button>"
    desk.page.locator("main").evaluate("(main, form) => main.innerHTML = form", form)
    desk.page.set_input_files("[name=f]", tmp_path / "large.csv")
    desk.page.get_by_role("button", name="Send").click()
    expect(desk.page.get_by_role("alert")).to_contain_text("large.csv is larger than 24 MB")
    assert posts == []

    desk.page.set_input_files("[name=f]", tmp_path / "largest.csv")
    with desk.page.expect_response("**/tablet") as posted:
        desk.page.get_by_role("button", name="Send").click()
    assert posted.value.status == 405  # past both checks of size, at a route that takes no POST
