"""Who gets to a lab folder's desk."""

import pytest
from playwright.sync_api import expect


@pytest.mark.slow
def test_a_browser_is_signed_in_until_the_server_starts_again(desk):
    page, old = desk.page, desk.token
    assert page.url == desk.address
    expect(page.get_by_role("link", name="Tablet")).to_be_visible()
    assert page.evaluate("document.cookie") == ""
    desk.restart(sign_in=False)
    assert (page.reload().status, desk.token != old) == (403, True)
    expect(page.locator("main")).to_contain_text("not signed in")
    page.goto(desk.entry)
    expect(page.get_by_role("link", name="Tablet")).to_be_visible()
