"""The manual's commands and code run, and say what it says they do."""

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
                output = " ".join(cli(line).output.split())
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


def test_links_lead_somewhere():
    links = [(page, target) for page in PAGES for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))]
    assert len(links) > 10
    assert [target for page, target in links if not (page.parent / target).exists()] == []


def test_every_public_name_command_and_plugin_is_in_the_manual():
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    names = [*poolkit.__all__, *poolkit.plugin.__all__, *poolkit.theory.__all__, *main.commands]
    names += [info.name for info in poolkit.list_plugins()]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", manual)] == []
