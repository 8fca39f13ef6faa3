"""What the portable zip does, as far as any system can show it. windows/test_zip.py has the zip itself."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from urllib.request import Request, urlopen

import pytest

import poolkit
from helpers import ROOT
from poolkit.registry.catalogue import catalogue
from poolkit.registry.portable import MARKER

DOUBLE_CLICK = """
import sys, webbrowser
from poolkit.cli import double_click
double_click.PORT = int(sys.argv[1])
webbrowser.open = lambda address: print("opened", address, flush=True)
double_click.start([])
"""


@pytest.fixture
def plugins(cli, tmp_path, monkeypatch):
    """A folder with a plugin, beside this Python."""
    for name in ("python", "plugins"):
        (tmp_path / name).mkdir()
    shutil.copy(ROOT / "examples/elisa/poolkit_elisa.py", tmp_path / "plugins")
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "python"))
    catalogue.cache_clear()
    return tmp_path / "plugins"


def test_a_folder_beside_any_other_python_brings_no_code(cli, plugins):
    assert "elisa" not in cli("plugins --kind model").stdout


def test_the_zips_plugin_files_are_loaded_and_a_broken_one_is_named(cli, plugins):
    (plugins.parent / "python" / MARKER).touch()
    (plugins / "a_broken.py").write_text("import missing", encoding="utf-8")
    listed = cli("plugins --kind model")
    assert "elisa  [poolkit_elisa.py]" in listed.stdout
    assert "a_broken.py: the plugin failed to load: ModuleNotFoundError" in listed.stderr
    assert f"Put its .py file into {plugins}" in cli("bounds --positives 2 --model absent", code=1).stderr
    assert f"poolkit_mine_model.py into {plugins}" in cli("plugins new mine --kind model").stdout


@contextmanager
def double_clicked(home, port=0):
    """The address that reaches the browser, and the process."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XDG_")}
    command = [sys.executable, "-c", DOUBLE_CLICK, str(port)]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, env=environment | {"HOME": str(home)}, **streams) as process:
        try:
            yield next((line.split()[1] for line in process.stdout if line.startswith("opened")), None), process
        finally:
            process.kill()


def today(entry):
    address, token = entry.split("?token=")
    with urlopen(Request(address, headers={"Authorization": f"token {token}"})) as answer:
        return answer.read().decode()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it would open the real lab folder in Documents")
def test_a_double_click_opens_the_lab_in_documents_and_a_second_the_same_page(tmp_path):
    with double_clicked(tmp_path) as (first, _):
        assert "Lab folder: poolkit lab." in today(first)
        with double_clicked(tmp_path) as (second, process):
            assert (second, process.wait()) == (first, 0)
        (note,) = tmp_path.glob(".cache/poolkit/*.json")
        assert note.stat().st_mode & 0o077 == 0
        note.write_text(json.dumps({"address": first, "version": "1.1.9"}), encoding="utf-8")
        with double_clicked(tmp_path) as (third, process):
            assert (third, process.wait()) == (None, 1)
            assert "poolkit 1.1.9 is still running" in process.stderr.read()

        lab = poolkit.open_lab(tmp_path / "other user/Documents/poolkit lab")
        lab.new(ROOT / "examples/vet-week/bvd.toml")
        taken = int(first.split(":")[2].split("/")[0])
        with double_clicked(tmp_path / "other user", taken) as (other, _):
            assert "sample list for bvd" in today(other)
    with double_clicked(tmp_path) as (after_a_crash, _):
        assert "Lab folder: poolkit lab." in today(after_a_crash)
