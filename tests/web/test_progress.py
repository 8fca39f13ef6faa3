"""Progress on long work."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from browsing import picture, unfold
from poolkit.core.progress import report
from poolkit.web.server import create_app


def test_a_request_is_watched_under_its_ticket_while_it_runs_and_no_longer():
    app = create_app()

    def how_far(ticket):
        with ThreadPoolExecutor(1) as another_thread:
            return another_thread.submit(app.test_client().get, f"/_page/progress/{ticket}").result().json

    @app.post("/work")
    def work():
        report("Counting", 3, 7)
        return [how_far("mine"), how_far("another")]

    client = app.test_client()
    assert client.post("/work", headers={"X-Progress": "mine"}).json == [
        {"task": "Counting", "done": 3, "total": 7},
        {},
    ]
    assert how_far("mine") == {}
    assert client.post("/work").json == [{}, {}]


@pytest.mark.slow
def test_the_page_shows_a_bar_until_the_answer_comes(page):
    held = []
    page.route("**/_page/plan", lambda route: held.append(route))
    page.route("**/_page/progress/*", lambda route: route.fulfill(json={"task": "Counting", "done": 1, "total": 4}))
    unfold(page)
    with page.expect_request("**/_page/progress/*") as asked:
        page.get_by_role("button", name="Compare plans").click()
    expect(page.locator("#working")).to_have_text("Counting")
    expect(page.locator("#working progress")).to_have_attribute("value", "0.25")
    assert asked.value.url.endswith(held[0].request.headers["x-progress"])
    picture(page, "progress")
    held[0].continue_()
    expect(page.locator("#design .error")).to_contain_text("Paste the samples")
    expect(page.locator("#working")).to_be_hidden()
