"""A lab's own plugins."""

import json
import subprocess
import sys
from dataclasses import replace

import pytest

import poolkit
from helpers import clean_results, results_csv
from poolkit import PluginError, PoolkitError

HEAD = "import numpy as np\nfrom dataclasses import dataclass\nfrom poolkit.plugin import *\n"


def plugin_source(kind, body, base, name="mine"):
    hook = f"@hookimpl\ndef register_{kind}s(register):\n    register({name!r}, Mine)\n"
    return f"{HEAD}@dataclass\nclass Mine({base}):\n    {body}\n{hook}"


GOOD = "def likelihood(self, positives, size, total): return (0, 1) if positives else (1, 0)"


@pytest.mark.parametrize("info", poolkit.list_plugins(), ids=lambda info: f"{info.kind} {info.name}")
@pytest.mark.slow
def test_every_built_in_plugin_conforms_and_explains_itself(info):
    spec = "table:rows=no/yes|0.9/0.1|0.2/0.8" if info.name == "table" else info.name
    assert len(poolkit.check_plugin(spec, info.kind)) >= 2
    assert info.package == "poolkit"
    assert all([info.help, *(parameter.help for parameter in info.parameters)])


def test_the_listing_has_parameters_and_packages(cli):
    assert "ggt  [poolkit]" in (text := cli("plugins").stdout)
    assert "eta2=1" in text
    dilution = next(
        each for each in json.loads(cli("plugins --kind noise --json").stdout) if each["name"] == "dilution"
    )
    assert "dropout" in dilution["help"]


@pytest.mark.parametrize("kind", ["model", "noise", "construction", "reader", "exporter", "writer"])
@pytest.mark.slow
def test_a_new_plugin_works_and_passes_its_own_test(cli, tmp_path, kind):
    cli(f"plugins new My-Own --kind {kind}")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q"], cwd=tmp_path / "My-Own", capture_output=True, encoding="utf-8"
    )
    assert "2 passed" in done.stdout, done.stdout
    assert "already exists" in cli(f"plugins new My-Own --kind {kind}", code=1).stderr
    assert "passed" in cli(f"plugins check My-Own --plugin My-Own/poolkit_my_own_{kind}.py").stdout


@pytest.mark.parametrize(
    ("kind", "base", "body", "failure"),
    [
        ("model", "OutcomeModel", "def likelihood(self, positives, size, total): return (0.5, positives)", "sum to 1"),
        (
            "model",
            "OutcomeModel",
            "u: float = 0.1\n    def likelihood(s, k, n, t): return (s.u**k, 1 - s.u**k)",
            "parameters are validated",
        ),
        (
            "construction",
            "Construction",
            "def codes(s, r): yield Code(np.random.rand(20, 40) < 0.5, 'x')",
            "seed is honoured",
        ),
        (
            "construction",
            "Construction",
            "def codes(s, r): yield Code(np.ones((20, 3)), 'x', 'trust me')",
            "guarantee holds",
        ),
        ("reader", "Reader", "def recognises(s, d): return True\n    def read(s, d): return []", "other files alone"),
        ("exporter", "Exporter", "def export(s, run): return ','.join(run.design.samples)", "stays text"),
    ],
)
def test_the_conformance_suite_catches_faults(cli, tmp_path, kind, base, body, failure):
    (tmp_path / "mine.py").write_text(plugin_source(kind, body, base), encoding="utf-8")
    message = cli("plugins check mine --plugin mine.py", code=1).stderr
    assert any(line.startswith("  failed") and failure in line for line in message.splitlines()), message


def test_a_workbook_names_a_missing_plugin_and_never_loads_it_by_path(cli, tmp_path):
    (tmp_path / "assay.py").write_text(plugin_source("model", GOOD, "OutcomeModel"), encoding="utf-8")
    cli("--plugin assay.py design --samples 12 --positives 1 --model mine -o run.xlsx")
    (tmp_path / "r.csv").write_text(
        results_csv(clean_results(poolkit.read_workbook("run.xlsx").design, ["S002"])), encoding="utf-8"
    )
    command = [sys.executable, "-m", "poolkit", "decode", "run.xlsx", "r.csv"]
    assert (
        'run.xlsx needs the model plugin "mine" from assay.py'
        in subprocess.run(command, capture_output=True, encoding="utf-8").stderr
    )
    assert "S002" in subprocess.run([*command, "--plugin", "assay.py"], capture_output=True, encoding="utf-8").stdout
    assert "40 runs" in cli("simulate run.xlsx --runs 40 --jobs 2").stdout


def test_a_calibration_table_is_stored_in_the_workbook(cli, tmp_path):
    (table := tmp_path / "calibration.csv").write_text(
        "positives;clear;faint;strong\n0;0,98;0,02;0\n1;5%;90%;5%\n2+;0;0,1;0,9\n", encoding="utf-8"
    )
    cli("design --samples 30 --positives 2 --model table:file=calibration.csv -o run.xlsx")
    table.unlink()
    words = clean_results(poolkit.read_workbook("run.xlsx").design, ["S002", "S020"], "ggt:eta1=0,eta2=1")
    own = {"negative": "clear", "intermediate": "Faint", "positive": "strong"}
    (tmp_path / "r.csv").write_text(results_csv({pool: own[word] for pool, word in words.items()}), encoding="utf-8")
    assert "Positive: S002 and S020" in cli("decode run.xlsx r.csv").stdout
    table.write_text("positives,no,yes\n0,0.9,0.1\n1,0.5,0.6\n", encoding="utf-8")
    assert "calibration.csv, row 3" in cli("bounds --model table:file=calibration.csv", code=1).stderr


def test_a_spec_in_a_workbook_cannot_open_a_file(tmp_path):
    (table := tmp_path / "t.csv").write_text("positives,no,yes\n0,1,0\n1,0,1\n", encoding="utf-8")
    poolkit.write_workbook(
        replace(poolkit.make_design(4, positives=1), model=f"table:file={table}"), tmp_path / "run.xlsx"
    )
    with pytest.raises(PoolkitError, match="names a file"):
        poolkit.verify(poolkit.read_workbook(tmp_path / "run.xlsx").design)


def test_broken_and_clashing_packages_are_named_and_harm_no_other(tmp_path):
    sources = {
        "broken": "import no_such_module",
        "clashing": plugin_source("model", "def likelihood(s, k, n, t): return (1, 0)", "OutcomeModel", "agt"),
        "raising": plugin_source("construction", "def codes(s, r): return 1 / 0", "Construction"),
        "lying": plugin_source(
            "construction",
            "def codes(s, r): yield Code(np.ones((r.samples, 1)), 'x', 'trust me')",
            "Construction",
            "liar",
        ),
    }
    for name, source in sources.items():
        (tmp_path / f"lab_{name}.py").write_text(source, encoding="utf-8")
        (info := tmp_path / f"lab_{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: lab-{name}\nVersion: 1\n", encoding="utf-8")
        (info / "entry_points.txt").write_text(f"[poolkit]\nx = lab_{name}\n", encoding="utf-8")
    script = "import sys; sys.path.append('.'); import poolkit.__main__"
    arguments = ["design", "--samples", "96", "--positives", "2", "-o", "run.xlsx", "--json"]
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert json.loads(done.stdout)["pools"] == 21
    assert all(f"package lab-{name}" in done.stderr for name in ("broken", "clashing", "raising")), done.stderr


def test_a_model_that_raises_is_blamed(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        plugin_source("model", "def likelihood(s, k, n, t): return {}[k]", "OutcomeModel"), encoding="utf-8"
    )
    poolkit.load_plugin("mine.py")
    with pytest.raises(PluginError, match=r'model "mine" of package mine\.py failed: KeyError'):
        poolkit.make_design(9, positives=1, model="mine")
