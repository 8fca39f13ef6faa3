import shutil
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

import poolkit
from helpers import need
from serving import serving

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    program = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@contextmanager
def watched_page(browser, address):
    """A page that must have no fault in its scripts, open no dialog, and ask nothing of any other server."""
    with browser.new_context() as context:
        context.set_default_timeout(90_000)
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda each: each.accept() if each.type == "beforeunload" else faults.append(each.message))
        page.on("request", lambda each: each.url.startswith((address, "data:", "blob:")) or faults.append(each.url))
        yield page
    assert faults == []


@pytest.fixture
def page(browser, server):
    with watched_page(browser, server[0]) as page:
        page.goto(server[0])
        expect(page.locator("#design-form [data-plugin=model] select")).to_be_attached()
        yield page
    assert list(server[1].iterdir()) == []


class Desk:
    """`poolkit serve FOLDER`. `address` ends in a slash, `entry` is that with the token, and `page` is signed in."""

    def __init__(self, folder):
        self.lab = poolkit.open_lab(folder / "lab")
        self.home = folder / "server"
        self.home.mkdir()
        self.running = ExitStack()

    def start(self, port=0):
        self.entry = self.running.enter_context(serving(self.home, self.lab.folder, "--port", str(port)))
        self.address, _, self.token = self.entry.partition("?token=")

    def restart(self, sign_in=True):
        """Stop the server and start it on the same port. The page then opens the new address, as `serve` has it do."""
        self.running.close()
        self.start(urlsplit(self.address).port)
        if sign_in:
            if self.page.is_closed():
                self.page = self.page.context.new_page()
            self.page.goto(self.entry)


@pytest.fixture
def desk(browser, tmp_path):
    """A Desk for tmp_path/lab, which is not there yet. `lab_days.new_lab(tmp_path)` fills that same folder."""
    desk = Desk(tmp_path)
    with desk.running:
        desk.start()
        with watched_page(browser, desk.address) as desk.page:
            desk.page.goto(desk.entry)
            yield desk
    assert list(desk.home.iterdir()) == []
