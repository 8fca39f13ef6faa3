"""How far a request has come, for a page that asks while it waits.

A request that has the header X-Progress is watched under that ticket for as long as it runs. A report holds the name
of a task and two numbers, and nothing of the samples.
"""

from contextlib import ExitStack
from typing import Any

from flask import Flask, g, request

from poolkit.core.progress import watched_by


def add_progress(app: Flask) -> None:
    """Watch the requests that bring a ticket, and answer GET /_page/progress/TICKET."""
    reports: dict[str, dict[str, Any]] = {}

    @app.before_request
    def start_watching() -> None:
        ticket = request.headers.get("X-Progress")
        if not ticket:
            return

        def note(task: str, done: int, total: int) -> None:
            reports[ticket] = {"task": task, "done": int(done), "total": int(total)}

        g.watching = ExitStack()
        g.watching.callback(reports.pop, ticket, None)
        g.watching.enter_context(watched_by(note))

    @app.teardown_request
    def stop_watching(_: BaseException | None) -> None:
        if watching := g.pop("watching", None):
            watching.close()

    @app.get("/_page/progress/<ticket>")
    def progress(ticket: str) -> dict[str, Any]:
        return reports.get(ticket, {})
