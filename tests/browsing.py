"""Steps that the tests in Chromium share."""

import os
from pathlib import Path

from helpers import ROOT, need

AXE = ROOT / ".venv-axe/node_modules/axe-core/axe.min.js"


def picture(page, name):
    for width in (820, 1280):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("POOLKIT_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)


def serious_findings(page):
    """What axe-core finds on a page, of serious or critical impact."""
    page.evaluate(need(AXE if AXE.exists() else None, "axe-core").read_text(encoding="utf-8"))
    found = page.evaluate("axe.run({iframes: false})")["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    return [(each["id"], node["html"]) for each in serious for node in each["nodes"]]


def download(page, button, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def unfold(page):
    """Open the Design step's two folds."""
    page.locator("#comparing, #more").evaluate_all("folds => folds.forEach(each => each.open = true)")


def scan(page, *texts):
    for text in texts:
        page.keyboard.type(f"{text}\n")
