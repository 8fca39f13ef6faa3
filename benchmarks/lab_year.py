"""A lab folder after a year: python benchmarks/lab_year.py [--batches 250] [--keep FOLDER]

Each day 1,000 samples at 1 % go into pools of 10 with yesterday's retests, the results come in, and the final calls are
released. The commands are then timed in fresh processes, on copies of the folder as it was on the tenth morning and on
the last. Times are processor time, as multiples of the baseline of scale.py, which is timed before and after each.
"""

import argparse
import csv
import os
import shutil
import statistics
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scale import BASELINE, process

import poolkit

SAMPLES, PREVALENCE, EARLY_DAY = 1000, 0.01, 10
ASSAY = 'pool_size = 10\ncutoff = 38\nscale = "ct"\nplate = 384\n'
TARGETS = {"status": 2, "sample": 2, "pool": 5, "results": 5}


class Bench:
    """Makes up each day's files."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.positives: set[str] = set()

    def sample_list(self, day: int) -> Path:
        rng, path = np.random.default_rng([1, day]), self.folder / f"samples-{day}.csv"
        ids = [f"D{day:03}-{number:04}" for number in range(1, SAMPLES + 1)]
        self.positives |= {each for each in ids if rng.random() < PREVALENCE}
        path.write_text(
            "sample,owner\n" + "".join(f"{each},Farm {row // 40}\n" for row, each in enumerate(ids)), encoding="utf-8"
        )
        return path

    def export(self, day: int, wells: list[dict[str, Any]]) -> Path:
        rng, path = np.random.default_rng([2, day]), self.folder / f"export-{day}.txt"
        lines = ["[Results]", "Well Position\tSample Name\tTarget Name\tReporter\tCT"]
        for well in wells:
            shows = well["control"] == "positive" or self.positives.intersection(well["samples"])
            ct = f"{rng.normal(27, 0.3) + np.log2(len(well['samples']) or 1):.2f}" if shows else "Undetermined"
            lines.append(f"{well['well']}\t\tBVDV\tFAM\t{ct}")
        path.write_text("\n".join(lines), encoding="utf-8")
        return path


def copy_of(lab: Path, copy: Path) -> Path:
    """The journal's files never change, so links to them will do."""
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(lab, copy, ignore=shutil.ignore_patterns("journal"))
    shutil.copytree(lab / "journal", copy / "journal", copy_function=os.link)
    return copy


def play(bench: Bench, days: int) -> None:
    """Live through the days, keep the two mornings, and hold the calls that went out against the truth."""
    lab, output = poolkit.open_lab(bench.folder / "lab"), bench.folder / "calls.csv"
    (bench.folder / "bvd.toml").write_text(ASSAY, encoding="utf-8")
    lab.new(bench.folder / "bvd.toml")
    calls = []
    for day in range(1, days + 1):
        if day in (EARLY_DAY, days):
            copy_of(lab.folder, bench.folder / f"morning-{day}")
        batch = lab.pool(bench.sample_list(day), name=f"Day {day}")
        lab.results(bench.export(day, batch["wells"]))
        lab.release(output, force=True)
        with output.open(encoding="utf-8-sig") as stream:
            calls += [(row["sample"], row["call"]) for row in csv.DictReader(stream)]
    wrong = sum(call != ("positive" if sample in bench.positives else "negative") for sample, call in calls)
    twice = len(calls) - len(dict(calls))
    print(f"{len(calls):,} calls released, {wrong} wrong, {twice} twice; {lab.status()['open']} samples open")


def commands(bench: Bench, day: int) -> Iterator[tuple[str, list[object]]]:
    """A day's commands, each with its name, on a fresh copy of that morning's folder."""
    lab = copy_of(bench.folder / f"morning-{day}", bench.folder / "copy")
    yield "pool", ["pool", lab, bench.folder / f"samples-{day}.csv", "--name", f"Day {day}"]
    yield "results", ["results", lab, bench.folder / f"export-{day}.txt"]
    yield "status", ["status", lab]
    yield "sample", ["sample", lab, "D005-0500"]
    yield "release", ["release", lab, "-o", bench.folder / "calls.csv", "--force"]
    yield "check", ["check", lab]
    (lab / "index.sqlite").unlink()
    yield "status, with the index deleted", ["status", lab]


def measure(bench: Bench, days: int, repeats: int) -> None:
    """The two days take turns, so that a change in the machine's speed meets both. The first turn only warms up."""
    ratios: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    baselines = [process(*BASELINE)[0]]
    for _ in range(repeats + 1):
        for day in (EARLY_DAY, days):
            for name, arguments in commands(bench, day):
                seconds = process("-m", "poolkit", "lab", *arguments)[0]
                baselines.append(process(*BASELINE)[0])
                ratios[name][day].append(seconds / statistics.mean(baselines[-2:]))
    print(f"Baseline: {statistics.median(baselines):.2f} s. Medians of {repeats}, as multiples of it:")
    print(f"{'':32} {f'day {EARLY_DAY}':>8} {f'day {days}':>8} {'growth':>8} {'target':>8}")
    for name, by_day in ratios.items():
        early, late = (statistics.median(by_day[day][1:]) for day in (EARLY_DAY, days))
        print(f"{name:32} {early:8.2f} {late:8.2f} {late / early:8.2f} {TARGETS.get(name, ''):>8}")


def sizes(lab: Path) -> None:
    """The bytes in the folder, by the kind of file."""
    files = [path for path in lab.rglob("*") if path.is_file()]
    kinds: Counter[str] = Counter()
    for path in files:
        kinds[path.name.partition("-")[0] + (path.suffix if "-" in path.name else "")] += path.stat().st_size
    print(f"{len(files):,} files, {kinds.total() / 1e6:.0f} MB:")
    print(", ".join(f"{kind} {size / 1e6:.1f}" for kind, size in kinds.most_common() if size >= 50_000))


def main(folder: Path, days: int, repeats: int) -> None:
    bench = Bench(folder)
    play(bench, days)
    sizes(folder / "lab")
    measure(bench, days, repeats)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--batches", type=int, default=250, help=f"more than {EARLY_DAY}")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder to work in, which is not removed")
    given = parser.parse_args()
    if given.batches <= EARLY_DAY:
        parser.error(f"--batches must be more than {EARLY_DAY}")
    with tempfile.TemporaryDirectory() as temporary:
        if given.keep:
            given.keep.mkdir(parents=True)
        main(given.keep or Path(temporary), given.batches, given.repeats)
