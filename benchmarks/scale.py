"""Time and memory as runs grow, and of whole commands: python benchmarks/scale.py

Each time is also given as a multiple of a baseline from the same run: python -c "import pandas, openpyxl".
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PBEST = Path(__file__).resolve().parents[2] / "shared/data/experiments/pbest_384x48"
DECODE = """
import json, time, poolkit
poolkit.decode(*(lambda d: (d, poolkit.simulate_results(d)[0]))(poolkit.make_design(600, prevalence=0.03)))
design = poolkit.make_design({samples}, {request})
readings, positives = poolkit.simulate_results(design, seed=1)
start = time.perf_counter()
result = poolkit.decode(design, readings)
seconds = time.perf_counter() - start
missed = len(set(positives) - set(result.positives) - set(result.retests))
note = f"{{len(positives)}} positives, {{missed}} called negative, {{len(result.retests)}} retests"
print(json.dumps([seconds, note]))
"""
VERIFY = """
import json, time, poolkit
design = poolkit.make_design({samples}, positives={positives}, model="{model}", construction="random")
start = time.perf_counter()
verdict = poolkit.verify(design)
print(json.dumps([time.perf_counter() - start, f"{{len(design.pools)}} random pools, proven: {{verdict.holds}}"]))
"""


def process(*arguments: object) -> tuple[float, float, str]:
    """A Python process's seconds, peak megabytes and output."""
    start = time.perf_counter()
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    output = child.stdout.read().decode() if child.stdout else ""
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024, output


def warm(*arguments: object) -> tuple[float, float]:
    """The median of five runs after a first."""
    seconds, megabytes, _ = zip(*[process(*arguments) for _ in range(6)][1:], strict=True)
    return statistics.median(seconds), max(megabytes)


def main(folder: Path) -> None:
    base_seconds, base_megabytes = warm("-c", "import pandas, openpyxl")
    print(f"Baseline: {base_seconds:.2f} s, {base_megabytes:.0f} MB")

    def show(name: str, seconds: float, megabytes: float, note: str = "") -> None:
        memory = f"{megabytes:5.0f} MB ({megabytes / base_megabytes:4.1f} x)"
        print(f"{name:62} {seconds:6.2f} s ({seconds / base_seconds:5.1f} x) {memory}  {note}"[:170], flush=True)

    def inside(name: str, script: str) -> None:
        _, megabytes, output = process("-c", script)
        seconds, note = json.loads(output)
        show(name, seconds, megabytes, note)

    def command(line: str) -> None:
        show(f"poolkit {line}".replace(f"{folder}/", ""), *process("-m", "poolkit", *line.split())[:2])

    workbook = folder / "run.xlsx"
    if PBEST.is_dir():
        process("-m", "poolkit", "design", "--matrix", PBEST / "matrix.csv", "-o", workbook)
        show("poolkit decode, P-BEST", *warm("-m", "poolkit", "decode", workbook, PBEST / "readouts.csv"))
    for samples in (10_000, 30_000, 100_000):
        inside(f"decode(), {samples:,} samples at 1 %", DECODE.format(samples=samples, request="prevalence=0.01"))
    bch = "positives=2, model='sgt', guarantee='separable', construction='bch'"
    inside("decode(), bch for 65,535 samples", DECODE.format(samples=65535, request=bch))
    for samples, positives, model in ((384, 3, "agt"), (1000, 2, "sgt")):
        script = VERIFY.format(samples=samples, positives=positives, model=model)
        inside(f"verify(), {samples:,} samples, {positives} positives, {model}", script)
    command("bounds --table")
    command("plan --samples 384 --prevalence 0.01")
    for request in ("96 --prevalence 0.02 --min-sensitivity 0.95", "384 --prevalence 0.01 --min-sensitivity 0.93"):
        command(f"plan --samples {request} --model ct:one_copy=38")
    for request in (
        "96 --positives 3 --model ggt --guarantee separable",
        "1536 --positives 4",
        "1536 --prevalence 0.01",
        "10000 --positives 3",
        "100000 --prevalence 0.01",
    ):
        workbook.unlink(missing_ok=True)
        command(f"design --samples {request} -o {workbook}")
    process("-m", "poolkit", "simulate", workbook, "-o", folder / "results.csv")
    command(f"decode {workbook} {folder}/results.csv -o {folder}/calls.csv")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
