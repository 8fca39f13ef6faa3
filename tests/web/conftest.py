import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from helpers import need

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    program = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def page(browser, server):
    with browser.new_page() as page:
        page.set_default_timeout(90_000)
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda each: each.url.startswith((server[0], "data:", "blob:")) or faults.append(each.url))
        page.goto(server[0])
        expect(page.locator("#design-form [data-plugin=model] select")).to_be_attached()
        yield page
    assert faults == []
    assert list(server[1].iterdir()) == []
