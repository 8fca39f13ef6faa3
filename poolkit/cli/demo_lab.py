"""The demo's lab folder: two made-up days that are done, and a third that waits for its export."""

import math
import random
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import poolkit
from poolkit.cli import lab_views
from poolkit.cli.terminal import say, say_facts
from poolkit.core.text.quoting import command_line, csv_text
from poolkit.core.text.words import listing

_ASSAY = """\
# A qPCR, pooled with an 8-channel pipette.
channels = [8]
max_pool_size = 16
scale = "ct"
cutoff = 38
"""
_DAYS = ("Monday", "Tuesday", "Wednesday")
_FACTS = ("Samples", "Wells", "Tests saved", "Largest pool", "Pipetting")
_SAMPLES_A_DAY, _PREVALENCE = 384, 0.01
_POSITIVES = {"MON-041": 24.8, "MON-166": 29.1, "MON-302": 21.7, "TUE-077": 26.4, "TUE-250": 23.0, "WED-119": 27.5}
"""Each one's own Ct."""
_CONTROL_CT, _CT_SD = 25, 0.3


def _free_name(folder: Path) -> Path:
    """A lab folder is never written over, not even with --force: somebody may have begun to use it."""
    names = ("lab" if number == 1 else f"lab-{number}" for number in count(1))
    return next(folder / name for name in names if not (folder / name).exists())


def _sample_list(prefix: str) -> str:
    rows = ((f"{prefix}-{number:03}", f"Ward {'ABC'[number % 3]}") for number in range(1, _SAMPLES_A_DAY + 1))
    return csv_text([("sample", "site"), *rows])


def _export(wells: list[dict[str, Any]], chance: random.Random) -> str:
    rows = [("Well", "Ct")]
    for well in wells:
        load = sum(2 ** -_POSITIVES.get(sample, math.inf) / len(well["samples"]) for sample in well["samples"])
        ct = _CONTROL_CT if well["control"] == "positive" else load and -math.log2(load)
        rows.append((well["well"], f"{chance.gauss(ct, _CT_SD):.2f}" if ct else "Undetermined"))
    return csv_text(rows)


def _step(title: str, *commands: Sequence[object]) -> None:
    say("\n".join(["", title, *(f"  {command_line('lab', *words)}" for words in commands), ""]))


def play_lab(parent: Path) -> tuple[Path, Path]:
    """Returns the lab folder, and the export that it waits for."""
    from poolkit.reports.output import write_file, write_folder
    from poolkit.reports.run_summary import run_facts

    folder, chance = _free_name(parent), random.Random(1)
    lab, files = poolkit.open_lab(folder), folder / "made-up"
    lists = {f"{day}.csv": _sample_list(day[:3].upper()).encode() for day in _DAYS}
    assay, *_ = write_folder(files, {"qpcr.toml": _ASSAY.encode(), **lists}, force=False)
    lab.new(assay)
    monday, tuesday, wednesday = (files / f"{day}-export.csv" for day in _DAYS)
    calls = files / "Monday-calls.csv"

    def pooling(day: str) -> list[object]:
        return ["pool", folder, files / f"{day}.csv", "--name", day, "--prevalence", _PREVALENCE]

    def pool(day: str, export: Path) -> dict[str, Any]:
        batch = lab.pool(files / f"{day}.csv", name=day, prevalence=_PREVALENCE)
        write_file(export, _export(batch["wells"], chance), force=False)
        return batch

    planted = listing(sample for sample in _POSITIVES if sample.startswith("MON"))
    say(f"A made-up lab, in {folder}. Of Monday's samples, {planted} are positive.")
    _step(f"1. Monday: pool {_SAMPLES_A_DAY} samples.", pooling("Monday"))
    workbook = pool("Monday", monday)["workbook"]
    facts = [fact for fact in run_facts(poolkit.read_workbook(workbook)) if fact[0] in _FACTS]
    say_facts([*facts, ("Plate maps", workbook)])

    title = "2. Hand in the instrument's export, and release the final calls."
    _step(title, ["results", folder, monday], ["release", folder, "-o", calls])
    lab_views.change(lab.results(monday))
    lab_views.release(lab.release(calls) | {"file": calls})

    _step("3. Tuesday: the retests join the new samples' plate.", pooling("Tuesday"), ["results", folder, tuesday])
    pool("Tuesday", tuesday)
    lab_views.change(lab.results(tuesday))
    pool("Wednesday", wednesday)
    return folder, wednesday
