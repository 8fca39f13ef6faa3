"""Time and memory as runs grow, and of whole commands: python benchmarks/scale.py [--targets]

Times are processor time, with numpy held to one thread. Each is also given as a multiple of a baseline from the same
run: python -c "import pandas, openpyxl". That is timed before and after each row, since a shared machine can change
its speed within minutes.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

PBEST = Path(__file__).resolve().parents[2] / "shared/data/experiments/pbest_384x48"
BASELINE = ("-c", "import pandas, openpyxl")
DECODE = """
import json, time, poolkit
poolkit.simulate(poolkit.make_design(1200, prevalence=0.03), runs=1)  # loads the compiled code
design = poolkit.make_design({samples}, {request})
readings, positives = poolkit.simulate_results(design, seed=1)
start = time.process_time()
result = poolkit.decode(design, readings)
seconds = time.process_time() - start
missed = len(set(positives) - set(result.positives) - set(result.retests))
note = f"{{len(positives)}} positives, {{missed}} called negative, {{len(result.retests)}} retests"
print(json.dumps([seconds, note]))
"""
VERIFY = """
import json, time, poolkit
design = poolkit.make_design({samples}, positives={positives}, model="{model}", construction="random")
start = time.process_time()
verdict = poolkit.verify(design)
print(json.dumps([time.process_time() - start, f"{{len(design.pools)}} random pools, proven: {{verdict.holds}}"]))
"""


def process(*arguments: object, cache: Path | None = None, may_refuse: bool = False) -> tuple[float, float, str]:
    """A Python process's seconds, peak megabytes and output. `cache` is a folder for numba's in place of the usual."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    errors = subprocess.STDOUT if may_refuse else subprocess.DEVNULL
    command = [sys.executable, *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, env=environment)
    output = child.stdout.read().decode() if child.stdout else ""
    _, status, usage = os.wait4(child.pid, 0)
    refused = may_refuse and os.waitstatus_to_exitcode(status) == 1 and "Traceback" not in output
    if status and not refused:
        raise RuntimeError(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output


def warm(*arguments: object) -> tuple[float, float]:
    """The median of three runs after a first."""
    seconds, megabytes, _ = zip(*[process(*arguments) for _ in range(4)][1:], strict=True)
    return statistics.median(seconds), max(megabytes)


class Table:
    """Prints a row for each piece of work, beside the baseline's seconds and megabytes."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.base_seconds, self.base_megabytes = warm(*BASELINE)

    def show(self, name: str, seconds: float, megabytes: float, note: str = "") -> None:
        name = name.replace(f"{self.folder}/", "")
        before, (self.base_seconds, _) = self.base_seconds, warm(*BASELINE)
        base = (before + self.base_seconds) / 2
        memory = f"{megabytes:5.0f} MB ({megabytes / self.base_megabytes:4.1f} x)"
        print(f"{name:84} {seconds:6.2f} s ({seconds / base:5.1f} x {base:.2f} s) {memory}  {note}"[:200], flush=True)

    def inside(self, name: str, script: str) -> None:
        """A script that times itself."""
        _, megabytes, output = process("-c", script)
        seconds, note = json.loads(output)
        self.show(name, seconds, megabytes, note)

    def command(self, line: str, note: str = "") -> None:
        self.show(f"poolkit {line}", *process("-m", "poolkit", *line.split())[:2], note)

    def first_use(self, line: str, note: str) -> None:
        """A command with nothing compiled yet."""
        empty = Path(tempfile.mkdtemp(dir=self.folder))
        self.show(f"First poolkit {line}", *process("-m", "poolkit", *line.split(), cache=empty)[:2], note)

    def design_or_refusal(self, request: str, note: str) -> None:
        workbook = self.folder / "hard.xlsx"
        workbook.unlink(missing_ok=True)
        seconds, megabytes, _ = process("-m", "poolkit", "design", *request.split(), "-o", workbook, may_refuse=True)
        ending = "a design" if workbook.exists() else "a refusal"
        self.show(f"poolkit design {request}", seconds, megabytes, f"{note}; {ending}")


def targets(table: Table) -> None:
    """The commands that have a target, in multiples of the baseline."""
    demo, large = table.folder / "demo", table.folder / "large"
    table.first_use(f"demo {demo}", "target 10")
    table.first_use(f"decode {demo}/run.xlsx {demo}/results.csv --model ct", "target 30")
    table.design_or_refusal("--samples 384 --positives 3 --model ggt:eta1=1,eta2=2", "target 12")
    table.design_or_refusal("--samples 250000 --positives 50", "target 12")
    table.command(f"design --samples 100000 --prevalence 0.01 -o {large}.xlsx", "target 50")
    process("-m", "poolkit", "simulate", f"{large}.xlsx", "-o", f"{large}.csv")
    process("-m", "poolkit", "decode", f"{large}.xlsx", f"{large}.csv")  # this row is of a decoder that is compiled
    table.command(f"decode {large}.xlsx {large}.csv -o {table.folder}/calls.csv", "target 28")


def everyday(table: Table) -> None:
    """Designing and decoding the runs that most labs have, by outcomes and by Ct."""
    for samples in (96, 384, 1536):
        run, results = table.folder / f"{samples}.xlsx", table.folder / f"{samples}.csv"
        design = f"design --samples {samples} --prevalence 0.02 -o {run} --force"
        table.show(f"poolkit {design}", *warm("-m", "poolkit", *design.split()))
        for model in ("agt", "ct"):
            process("-m", "poolkit", "simulate", run, "--model", model, "-o", results, "--force")
            decode = f"decode {run} {results} --model {model} -o {table.folder}/report.xlsx --force"
            table.show(f"poolkit decode, {samples} samples, {model}", *warm("-m", "poolkit", *decode.split()))


def others(table: Table) -> None:
    """Decoding, verifying, planning and designing, as runs grow."""
    workbook = table.folder / "run.xlsx"
    if PBEST.is_dir():
        process("-m", "poolkit", "design", "--matrix", PBEST / "matrix.csv", "-o", workbook)
        table.show("poolkit decode, P-BEST", *warm("-m", "poolkit", "decode", workbook, PBEST / "readouts.csv"))
    for samples in (10_000, 30_000, 100_000):
        script = DECODE.format(samples=samples, request="prevalence=0.01")
        table.inside(f"decode(), {samples:,} samples at 1 %", script)
    bch = "positives=2, model='sgt', guarantee='separable', construction='bch'"
    table.inside("decode(), bch for 65,535 samples", DECODE.format(samples=65535, request=bch))
    for samples, positives, model in ((384, 3, "agt"), (1000, 2, "sgt")):
        script = VERIFY.format(samples=samples, positives=positives, model=model)
        table.inside(f"verify(), {samples:,} samples, {positives} positives, {model}", script)
    table.command("bounds --table")
    table.command("plan --samples 384 --prevalence 0.01")
    for request in ("96 --prevalence 0.02 --min-sensitivity 0.95", "384 --prevalence 0.01 --min-sensitivity 0.93"):
        table.command(f"plan --samples {request} --model ct:one_copy=38")
    for request in (
        "96 --positives 3 --model ggt --guarantee separable",
        "1536 --positives 4",
        "10000 --positives 3",
    ):
        workbook.unlink(missing_ok=True)
        table.command(f"design --samples {request} -o {workbook}")


def main(folder: Path, only_targets: bool = False) -> None:
    table = Table(folder)
    print(f"Baseline: {table.base_seconds:.2f} s, {table.base_megabytes:.0f} MB")
    targets(table)
    if not only_targets:
        everyday(table)
        others(table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--targets", action="store_true", help="only the commands that have a target")
    only_targets = parser.parse_args().targets
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), only_targets)
