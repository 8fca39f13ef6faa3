"""Writes the sample lists and exports of a made-up week, by playing the bench of a lab folder that it throws away."""

import math
import random
import sys
import tempfile
from pathlib import Path

import poolkit

HERE = Path(__file__).parent
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")
NOTCHES_A_DAY = 230
OWNERS = ("Ash Farm", "Brook", "Cole", "Dale End", "Elms", "Ford", "Glebe", "Hill Top", "Ings", "Kiln", "Lea", "Moor")
INFECTED = {"E1042": 24.8, "E1047": 27.1, "E2130": 22.9, "E4201": 29.4, "E5077": 25.6}
"""Each calf's own Ct."""
LEAKED = {"Tue": "E2015"}


def sample_list(day_number: int, chance: random.Random) -> str:
    owners = [owner for owner in chance.sample(OWNERS, len(OWNERS)) for _ in range(chance.randint(20, 48))]
    rows = (f"E{day_number}{number:03},{owner}\n" for number, owner in enumerate(owners[:NOTCHES_A_DAY], start=1))
    return "sample,owner\n" + "".join(rows)


def export(batch: str, wells: list[dict], chance: random.Random) -> str:
    lines = ["[Results]", "Well Position\tSample Name\tTarget Name\tReporter\tCT"]
    for well in wells:
        load = sum(2 ** -INFECTED.get(sample, math.inf) / len(well["samples"]) for sample in well["samples"])
        virus = 26 if well["control"] == "positive" else load and -math.log2(load)
        for target, dye, ct in (("BVDV", "FAM", virus), ("IC", "VIC", well["control"] != "negative" and 28)):
            text = f"{chance.gauss(ct, 0.3):.2f}" if ct else "Undetermined"
            lines.append(f"{well['well']}\t{well['name']}@{batch}.r1\t{target}\t{dye}\t{text}")
    return "\n".join(lines) + "\n"


def write_week(folder: Path, lab: Path) -> None:
    chance, bench = random.Random(25), poolkit.open_lab(lab)
    bench.new(HERE / "bvd.toml")
    for number, day in enumerate((*DAYS, "Sat"), start=1):
        samples = folder / f"{day.lower()}.csv" if day in DAYS else None
        if samples:
            samples.write_text(sample_list(number, chance), newline="\n", encoding="utf-8")
        batch = bench.pool(samples, name=day)
        if day in LEAKED:
            batch = bench.amend(day, drop=LEAKED[day], close=LEAKED[day])
        results = folder / f"{day.lower()}-export.txt"
        results.write_text(export(day, batch["wells"], chance), newline="\n", encoding="utf-8")
        bench.results(results)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_week(Path(sys.argv[1]) if sys.argv[1:] else HERE, Path(scratch) / "lab")
