"""The manual's commands and code run, and say what it says they do."""

import os
import re
import runpy
import shutil
from pathlib import Path

import pytest

import poolkit
from helpers import ROOT
from poolkit.cli import main

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search("```(console|python)", page.read_text("utf-8"))]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: str(page.relative_to(ROOT)))
@pytest.mark.slow
def test_a_pages_commands_run(cli, page):
    shutil.copytree(ROOT / "examples", "examples")
    for language, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "console":
            for step in text.split("$ poolkit ")[1:]:
                line, *expected = step.splitlines()
                output = " ".join(cli(line).output.replace(os.sep, "/").split())
                assert [each for each in expected if " ".join(each.split()) not in output] == [], output


def test_the_tutorial_builds_the_example_plugin():
    files = {
        file: text for _, file, text in BLOCK.findall((ROOT / "docs/plugins.md").read_text("utf-8")) if "/" in file
    }
    assert len(files) == 2
    assert files == {file: (ROOT / "examples" / file).read_text("utf-8") for file in files}


def test_the_generated_files_are_up_to_date():
    generated = runpy.run_path(str(ROOT / "docs/generate.py"))["generated"]()
    stale = [path.name for path, text in generated.items() if path.read_text(encoding="utf-8") != text]
    assert stale == [], "run: python docs/generate.py"


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links(page):
    """Each link's file and anchor. A link without a file stays on its page."""
    found = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


def anchors(page):
    """The headings, as GitHub names them."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_a_file_and_a_heading():
    found = [(page.name, file, anchor) for page in PAGES for file, anchor in links(page)]
    assert len([anchor for _, _, anchor in found if anchor]) > 10
    assert [(page, file.name) for page, file, _ in found if not file.exists()] == []
    assert [(page, file.name, anchor) for page, file, anchor in found if anchor and anchor not in anchors(file)] == []


def test_the_readme_lists_every_page():
    readme, *others = PAGES
    listed = {file for file, _ in links(readme)}
    assert [page.name for page in others if page not in listed] == []


def test_the_commands_paste_into_cmd_and_powershell():
    blocks = [text for page in PAGES for kind, _, text in BLOCK.findall(page.read_text("utf-8")) if kind == "console"]
    commands = [line for text in blocks for line in text.splitlines() if line.startswith("$ ")]
    assert len(commands) > 10
    assert [line for line in commands if re.search(r"['&\\]", line)] == []


def test_every_public_name_command_and_plugin_is_in_the_manual():
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    names = [*poolkit.__all__, *poolkit.plugin.__all__, *poolkit.theory.__all__, *main.commands]
    names += [info.name for info in poolkit.list_plugins()]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", manual)] == []
