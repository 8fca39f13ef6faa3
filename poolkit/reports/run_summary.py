"""A run in plain words, for the Summary sheet, the terminal and the page."""

import math
from collections import Counter
from typing import Any

from poolkit.bench.deviation_notes import deviations_in_words, guarantee_in_words
from poolkit.core.arrays import pool_sizes, splits
from poolkit.core.protocol import INDIVIDUAL
from poolkit.core.routine import Routine, split_key, value_text
from poolkit.core.run import Run, first_design
from poolkit.core.text.words import count, listing, percent, shorten
from poolkit.core.wells import holder_noun
from poolkit.settings.options import OPTIONS

_IN_DESIGN_FACTS = ("model", "noise", "plate", "replicates", "controls", "volume")


def _span(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _tests_saved(samples: int, tests: int) -> str:
    saved = samples - tests
    if saved <= 0:
        return "None"
    return f"{saved:,} of {samples:,} ({saved / samples * 100:.0f} %), before any retests"


def _guarantee(run: Run) -> str:
    if run.earlier:
        return f"None of its own. It is decoded together with the {count(len(run.earlier), 'earlier round')}."
    if run.design.protocol.pool_size:
        return "None is needed: plain pools and their retests suit any number of positives."
    return guarantee_in_words(run) or "None for one round: samples that stay open go to a retest."


def _largest_pool(size: int) -> str:
    text = count(size, "sample")
    if size > 1:
        text += f": a lone positive reads about {math.log2(size):.1f} cycles later than when tested alone, in a qPCR"
    return text


def tips_used(run: Run) -> int:
    """One for each transfer."""
    sizes = dict(zip(run.design.pools, pool_sizes(run.design.matrix).tolist(), strict=True))
    return sum(sizes[well.pool] for well in run.wells if well.pool)


def _steps(run: Run) -> str:
    if not run.design.multichannel:
        return f"{count(tips_used(run), 'transfer')} of {run.volume:g} µL"
    kinds = Counter(stroke.channels for stroke in run.strokes())
    each = listing(f"{number:,} with {count(channels, 'channel')}" for channels, number in kinds.items())
    return f"{count(kinds.total(), 'stroke')} of {run.volume:g} µL ({each}) and {count(tips_used(run), 'tip')}"


def _pipetting(run: Run, copies: int) -> str:
    pools_each = splits(run.design.matrix)
    per_pool = copies * run.volume
    volumes = _span(per_pool * pools_each.min(), per_pool * pools_each.max())
    return f"{_steps(run)}; a sample gives {volumes} µL"


def _pool_plates(run: Run) -> str:
    text = f"{count(run.plates, holder_noun(run.plate))} of {run.plate}"
    multichannel = run.design.multichannel
    if multichannel and run.plate == 96 and len({tip.channels for tip in multichannel.tips if tip.channels}) > 1:
        text += ". Columns and rows would cross on one plate of 96; on one of 384 they do not"
    return text


def _construction(run: Run) -> str:
    design = run.design
    if design.prevalence and not run.earlier and "prior" not in design.columns:
        use = "; calls assume" if design.protocol.pool_size else ", for"
        return f"{design.construction}{use} a prevalence of {percent(design.prevalence)}"
    return design.construction


def _origin(run: Run) -> list[tuple[str, str]]:
    origin = run.design.origin
    lines = [("Sample ids", origin.get("ids", "")), ("Sample wells", origin.get("wells", ""))]
    return [(label, text) for label, text in lines if text]


def overruled_by_earlier(run: Run) -> dict[str, Any]:
    """The options of a run's routine that the rounds before had another value for, with that value."""
    own = run.design.routine.options
    return {key: value for key, value in run.settings.items() if value != own.get(key, value)}


def _fact(key: str, value: Any) -> tuple[str, str]:
    name, target = split_key(key)
    option = OPTIONS[name]
    return option.fact(option.choices[value] if name == "strategy" else value, target)


def routine_facts(routine: Routine) -> list[tuple[str, str]]:
    """A labelled line for each option of a routine."""
    in_order = sorted(routine.options, key=lambda key: list(OPTIONS).index(split_key(key)[0]))
    return [_fact(key, routine.options[key]) for key in in_order]


def _retests_alone(run: Run) -> bool:
    """Whatever the strategy is called, the rest of the protocol can leave nothing else."""
    protocol = run.design.protocol
    return protocol.strategy_in(2) == INDIVIDUAL or bool(protocol.within and not first_design(run).stages)


def _plain_pools(run: Run) -> str:
    protocol = run.design.protocol
    text = f"{protocol.pool_size:,} at most"
    if run.earlier:
        return f"{text}, in round 1"
    if protocol.pool_size == 1 or not _retests_alone(run):
        return text
    return f"{text}, then each member of a positive pool alone"


def _protocol_facts(run: Run) -> list[tuple[str, str]]:
    """The lab's protocol as it is in force, from flags or from an assay file."""
    stated = run.design.protocol.stated
    if "pool_size" in stated:
        stated["pool_size"] = _plain_pools(run)
    if "strategy" in stated and _retests_alone(run):
        stated["strategy"] = INDIVIDUAL
    if "within" in stated:
        stated["within"] = f'"{shorten(stated["within"])}": no pool mixes its values'
    return routine_facts(Routine(stated))


def stored_routine_facts(run: Run) -> list[tuple[str, str]]:
    """What a run's routine adds to `design_facts`. What the rounds before were decoded with overrules it."""
    routine = run.design.routine
    if not routine.options:
        return []
    in_protocol = run.design.protocol.stated
    added = {key: value for key, value in routine.options.items() if key not in (*_IN_DESIGN_FACTS, *in_protocol)}
    lines = dict(routine_facts(Routine(added)))
    overruled = {key: value for key, value in overruled_by_earlier(run).items() if key not in in_protocol}
    for key, value in overruled.items():
        label, text = _fact(key, value)
        lines[label] = f"{text}, as in the round before (the file has {shorten(value_text(routine.options[key]))})"
    return [("Assay file", shorten(routine.name, 200)), *lines.items()]


def run_facts(run: Run) -> list[tuple[str, str]]:
    """Labelled sentences about a run and its routine."""
    return [*design_facts(run), *stored_routine_facts(run)]


def design_facts(run: Run) -> list[tuple[str, str]]:
    """Labelled sentences about a run's design and layout."""
    design = run.design
    sizes = pool_sizes(design.matrix)
    samples = len(design.samples)
    tests = sum(bool(well.pool) for well in run.wells)
    pools = len((run.planned or run).design.pools)
    copies = tests // pools
    controls = len(run.wells) - tests
    return [
        ("Run", f"{run.name}, round {run.round}"),
        ("Samples", f"{samples:,}, on {count(len(set(design.columns['plate'])), holder_noun(run.sample_plate))}"),
        *_origin(run),
        ("Pools", f"{pools:,}, each in {copies} wells" if copies > 1 else f"{pools:,}"),
        ("Wells", f"{len(run.wells):,} with {count(controls, 'control')}, on {_pool_plates(run)}"),
        ("Tests saved", _tests_saved(samples, tests)),
        *(("Deviation", text) for text in deviations_in_words(run)),
        ("Guarantee", _guarantee(run)),
        ("Largest pool", _largest_pool(int(sizes.max()))),
        ("Pipetting", _pipetting(run.planned or run, copies)),
        ("Design", _construction(run)),
        *_protocol_facts(run),
        ("Model", shorten(str(design.model), 100)),
        ("Noise", shorten(", then ".join(map(str, design.noise)), 100) or "the default pool errors"),
    ]
