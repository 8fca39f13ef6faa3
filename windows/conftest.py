"""The zip, unpacked into a read-only folder with a space and an umlaut. `.ci/windows` names it, and runs these."""

import os
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest

from helpers import ROOT
from web.conftest import browser as browser
from wine import Wine, open_folder


@pytest.fixture(scope="session")
def place():
    """Not pytest's own temporary folder, which is closed to other users."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield open_folder(Path(name) / "Labor Müller")


@pytest.fixture(scope="session")
def wine(place):
    account = Wine(place.parent, Path(os.environ["POOLKIT_CONDA"]))
    yield account
    account.close()


@pytest.fixture(scope="session")
def program(place):
    """The unzipped folder."""
    with zipfile.ZipFile(os.environ["POOLKIT_ZIP"]) as archive:
        archive.extractall(place)
    (home,) = place.glob("poolkit-*")
    subprocess.run(["chmod", "-R", "a-w", home], check=True)
    return home


@pytest.fixture
def plugins(program):
    """The folder for plugins, with the example of an ELISA in it."""
    folder = program / "plugins"
    folder.chmod(0o755)
    shutil.copy(ROOT / "examples/elisa/poolkit_elisa.py", folder)
    yield folder
    for file in folder.glob("*.py"):
        file.unlink()


@pytest.fixture
def here(place, request):
    """An empty working folder."""
    return open_folder(place / request.node.name[5:30])


@pytest.fixture
def poolkit_exe(wine, program, here):
    """Run the zip's poolkit.exe."""
    return lambda line, **options: wine.run(program / "bin/poolkit.exe", *line.split(), cwd=here, **options)
