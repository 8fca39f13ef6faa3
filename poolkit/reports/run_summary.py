"""A run in plain words, for the Summary sheet, the terminal and the page."""

import math

from poolkit.core.arrays import pool_sizes, splits
from poolkit.core.run import Run
from poolkit.core.words import count, percent, shorten


def _span(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def run_facts(run: Run) -> list[tuple[str, str]]:
    """Labelled sentences about a run."""
    design = run.design
    sizes, pools_each = pool_sizes(design.matrix), splits(design.matrix)
    samples, tests = len(design.samples), sum(bool(well.pool) for well in run.wells)
    copies, controls, largest = tests // len(sizes), len(run.wells) - tests, int(sizes.max())
    saved = f"{samples - tests:,} of {samples:,} ({(samples - tests) / samples:.0%})".replace("%", " %")
    if design.guarantee:
        guarantee = str(design.guarantee)
    elif run.earlier:
        guarantee = f"None of its own. It is decoded together with the {count(len(run.earlier), 'earlier round')}."
    else:
        guarantee = "None for one round: samples that stay open go to a retest."
    cost = f": a lone positive reads about {math.log2(largest):.1f} cycles later than when tested alone"
    rate = f", for a prevalence of {percent(design.prevalence)}" if design.prevalence and not run.earlier else ""
    volumes = _span(*(copies * run.volume * each for each in (pools_each.min(), pools_each.max())))
    return [
        ("Samples", f"{samples:,}, on {count(len(set(design.columns['plate'])), 'plate')}"),
        ("Pools", f"{len(sizes):,}" + (f", each in {copies} wells" if copies > 1 else "")),
        (
            "Wells",
            f"{len(run.wells):,} with {count(controls, 'control')}, on {count(run.plates, 'plate')} of {run.plate}",
        ),
        ("Tests saved", f"{saved}, before any retests" if tests < samples else "None"),
        ("Guarantee", guarantee),
        ("Largest pool", count(largest, "sample") + (cost if largest > 1 else "")),
        (
            "Pipetting",
            f"{count(int(sizes.sum()) * copies, 'transfer')} of {run.volume:g} µL; a sample gives {volumes} µL",
        ),
        ("Design", design.construction + rate),
        ("Model", shorten(str(design.model), 100)),
        ("Noise", shorten(", then ".join(map(str, design.noise)), 100) or "the default pool errors"),
    ]
