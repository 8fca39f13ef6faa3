"""Runs to report on, with made-up exports."""

import io

import numpy as np
import pandas as pd

import poolkit
from helpers import abi, named

PANEL = ("FluA", "FluB", "RSV", "SARS-CoV-2")


def sample_list(samples, ids="SW-2026-{:04}", own=2):
    """With so many columns of the lab's own."""
    numbers = range(1, samples + 1)
    columns = {
        "patient id": [f"PT{70000 + 7 * number}" for number in numbers],
        "owner": [("Okafor", "Lindqvist", "Hill Farm")[number % 3] for number in numbers],
        **{f"further note {extra}": [f"entry {extra}-{number}" for number in numbers] for extra in range(own - 2)},
    }
    return pd.DataFrame({"sample": [ids.format(number) for number in numbers], **dict(list(columns.items())[:own])})


def infected(samples, targets, rate):
    """Each positive's Ct, by sample and target."""
    rng = np.random.default_rng(24)
    number = max(round(rate * len(samples)), 1)
    return {(str(each), name): rng.uniform(20, 31) for name in targets for each in rng.choice(samples, number, False)}


def export(run, cts, targets, odd=None):
    """What the run's wells read. `odd` has other readings, by pool or kind of control."""
    members = {}
    for each in run.transfers():
        members.setdefault((each.plate, each.well), []).append(each.sample)
    files = {}
    for well in run.wells:
        own = members.get((well.plate, well.well), [])
        for target in targets:
            load = sum(2 ** -cts[sample, target] for sample in own if (sample, target) in cts)
            ct = 24.8 if well.control == "positive" else f"{-np.log2(load / len(own)):.2f}" if load else "Undetermined"
            row = well.well, well.pool, target, (odd or {}).get(well.pool or well.control, ct)
            files.setdefault(well.plate, []).append(row)
    return [poolkit.read_results(named(abi(rows), f"round{run.round}-plate{n}.txt")) for n, rows in files.items()]


def reopened(run):
    poolkit.write_workbook(run, stream := io.BytesIO())
    return poolkit.read_workbook(named(stream.getvalue(), f"round{run.round}.xlsx"))


def followed(table, targets=PANEL, rate=0.02, odd=None, rounds=3, layout=None, **design):
    """The result of each round, and the truth."""
    cts = infected(list(table["sample"]), targets, rate)
    run = poolkit.lay_out(poolkit.make_design(table, **design), name="Resp 14", **(layout or {}))
    results = []
    while True:
        run = reopened(run)
        rule = "each" if len(targets) > 1 else None
        results.append(poolkit.decode(run, export(run, cts, targets, odd), rule=rule))
        if len(results) == rounds or not results[-1].retests:
            return results, cts
        run = poolkit.retest(results[-1])


def html_of(result):
    poolkit.write_report(result, stream := io.BytesIO(), format="html")
    return stream.getvalue().decode()
