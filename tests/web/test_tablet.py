"""Pairing a tablet."""

import io
import re

import pytest
import zxingcpp
from PIL import Image

import poolkit
from poolkit.web.admission import TOKEN
from poolkit.web.desk.tablet import REACH
from poolkit.web.server import create_app, reach_of


def screen(folder, host, listening_on, names, asked_as):
    """Nothing listens: the application is only told where it would."""
    app = create_app([host, *names], poolkit.open_lab(folder))
    app.config[REACH] = reach_of(host, listening_on, 8765, names)
    headers = {"Authorization": f"token {app.config[TOKEN]}"}
    return app.test_client().get("/tablet", base_url=f"http://{asked_as}:8765", headers=headers).text, app.config[TOKEN]


@pytest.mark.parametrize(
    ("host", "listening_on", "names", "asked_as", "for_tablet"),
    [
        ("192.0.2.7", "192.0.2.7", [], "192.0.2.7", "192.0.2.7"),
        ("2001:db8::7", "2001:db8::7", [], "[2001:db8::7]", "[2001:db8::7]"),
        ("0.0.0.0", "0.0.0.0", ["bench-pc", "192.0.2.7"], "127.0.0.1", "bench-pc"),
        ("0.0.0.0", "0.0.0.0", ["bench-pc", "192.0.2.7"], "192.0.2.7", "192.0.2.7"),
    ],
)
def test_the_screen_has_an_address_for_other_devices(tmp_path, host, listening_on, names, asked_as, for_tablet):
    text, token = screen(tmp_path, host, listening_on, names, asked_as)
    entry = f"http://{for_tablet}:8765/?token={token}"
    assert f">{entry}<" in text
    assert "There is no encryption" in text
    assert "style=" not in text


@pytest.mark.slow
def test_a_scanner_reads_the_code(browser, tmp_path):
    text, token = screen(tmp_path, "192.0.2.7", "192.0.2.7", [], "192.0.2.7")
    with browser.new_page() as page:
        page.set_content(re.search("<img .*?>", text)[0])
        picture = Image.open(io.BytesIO(page.screenshot()))
    assert [code.text for code in zxingcpp.read_barcodes(picture)] == [f"http://192.0.2.7:8765/?token={token}"]


@pytest.mark.parametrize(
    ("host", "listening_on", "names", "asked_as", "words"),
    [
        ("127.0.0.1", "127.0.0.1", [], "localhost", "this computer only"),
        ("127.0.0.1", "127.0.0.1", ["lab.example"], "127.0.0.1", "this computer only"),
        ("Bench-PC", "127.0.1.1", [], "bench-pc", "this computer only"),
        ("0.0.0.0", "0.0.0.0", [], "127.0.0.1", "not told the name"),
    ],
)
def test_no_code_is_shown_that_would_not_work(tmp_path, host, listening_on, names, asked_as, words):
    text, token = screen(tmp_path, host, listening_on, names, asked_as)
    assert words in text and "Whoever starts poolkit" in text and "There is no encryption" in text
    assert not re.search(f"{token}|<img|--", text)
