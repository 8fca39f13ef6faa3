"""A made-up bench for tests of the lab folder. It reads a batch's wells, and knows nothing of poolkit's insides."""

import csv
import io

import numpy as np

import poolkit
from helpers import abi, named

BVD = 'pool_size = 10\ncutoff = 38\nscale = "ct"\n'
PANEL = 'pool_size = 6\ntarget = ["FluA", "RSV"]\nrule = "each"\ncontrol_target = "RP"\n'


def new_lab(folder, **assays):
    lab = poolkit.open_lab(folder / "lab")
    for name, text in (assays or {"bvd": BVD}).items():
        lab.new(named(text, f"{name}.toml"))
    return lab


def ids(prefix, total):
    return [f"{prefix}{number:03}" for number in range(1, total + 1)]


def export(batch, positives=(), *, seed=0, plate=1, marks=False, dead=False, invalid=(), name=None, header=""):
    """One plate's export. `positives` are ids, or for a panel a mapping from each target to its ids."""
    rng, rows = np.random.default_rng(seed), []
    targets = positives if isinstance(positives, dict) else {"BVDV": positives}
    for well in (each for each in batch["wells"] if each["plate"] == plate):
        label = f"{well['name']}@{batch['batch']}.r1" if marks else ""
        for target, own in targets.items():
            if well["control"] == "positive" and not dead:
                ct = round(rng.normal(25, 0.3), 2)
            elif set(own) & set(well["samples"]):
                ct = round(rng.normal(27, 0.3) + np.log2(len(well["samples"])), 2)
            else:
                ct = "Undetermined"
            is_invalid = len(well["samples"]) == 1 and well["samples"][0] in invalid
            rows.append((well["well"], label, target, "Invalid" if is_invalid else ct))
        if len(targets) > 1 and not well["control"]:
            rows.append((well["well"], label, "RP", round(rng.normal(26, 0.3), 2)))
    return named(header + abi(rows), name or f"plate{plate}.txt")


def released(lab, **options):
    """The rows of a release."""
    stream = named(b"", "calls.csv")
    lab.release(stream, **options)
    return list(csv.DictReader(io.StringIO(stream.getvalue().decode("utf-8-sig"))))


def calls_in(rows):
    return {row["sample"].removeprefix("'"): row["call"] for row in rows}


def samples_in(batch):
    """Each pool's samples."""
    return [well["samples"] for well in batch["wells"] if not well["control"]]
