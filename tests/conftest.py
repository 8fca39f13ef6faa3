import os

import pandas as pd
import pytest
from click.testing import CliRunner
from threadpoolctl import threadpool_limits

import poolkit
from helpers import AWKWARD_IDS, ROOT, words_of
from poolkit.cli import main
from poolkit.registry.catalogue import catalogue
from serving import serving


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    """The tests run side by side, so numpy's own threads would only wait for each other."""
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with threadpool_limits(1):
        yield


@pytest.fixture
def brief_plans(monkeypatch):
    """Most of a plan's time goes into its share of final calls. This is for tests that do not judge that share."""
    monkeypatch.setattr("poolkit.planning.forecast.rehearsal._FIRST_ROUNDS", (5, 5))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command line in an empty folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        result = CliRunner().invoke(main, words_of(line, tmp_path), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    yield run
    catalogue.cache_clear()


@pytest.fixture
def run(cli):
    """A run whose ids are awkward, written to run.xlsx."""
    table = pd.DataFrame({"sample": [*AWKWARD_IDS, *(f"s{n}" for n in range(14))], "=note": "=2+2"})
    made = poolkit.lay_out(poolkit.make_design(table, positives=2), plate=12)
    poolkit.write_workbook(made, "run.xlsx")
    return made


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """`poolkit serve` on a free port of this machine, with an empty folder for its files and temporary files."""
    home = tmp_path_factory.mktemp("server")
    with serving(home, "--port", "0", "--plugin", ROOT / "examples/elisa/poolkit_elisa.py") as address:
        yield address, home


def pytest_collection_modifyitems(items):
    """The longest test starts first, so that the other processes are not left waiting for it."""
    items.sort(key=lambda item: item.path.name != "test_installation.py")
