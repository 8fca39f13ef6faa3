"""The steps of the Pipetting sheet for the bench view, without what the run's deviations took out of them.

A transfer is a pair of indices, into the view's `samples` and its `wells`.
"""

import hashlib
from dataclasses import replace
from typing import Any

from poolkit.bench.closed_samples import closed_ids, transfers_to_make
from poolkit.bench.spills import spilled_wells
from poolkit.core.multichannel import line_in_words
from poolkit.core.naming import tag
from poolkit.core.run import Run, Stroke, Transfer
from poolkit.core.wells import holder_noun, plate_shape, row_name, smallest_plate
from poolkit.reports.strokes import tips_in_words

Pair = tuple[int, int]


def _pairs(run: Run) -> dict[Transfer, Pair]:
    """Deviations move neither a sample nor a well in its list, so a pair means the same in the run and in its plan."""
    samples = {sample: index for index, sample in enumerate(run.design.samples)}
    wells = {(well.plate, well.well): index for index, well in enumerate(run.wells)}
    return {each: (samples[each.sample], wells[each.plate, each.well]) for each in transfers_to_make(run)}


def _step(planned: list[Pair], real: set[Pair]) -> dict[str, Any]:
    return {
        "transfers": [pair for pair in planned if pair in real],
        "left_out": [pair for pair in planned if pair not in real],
    }


def _stroke_step(stroke: Stroke, pairs: dict[Transfer, Pair], real: set[Pair]) -> dict[str, Any]:
    made = tuple(each for each in stroke.transfers if pairs[each] in real)
    line = {
        "source": line_in_words(stroke.source_wells),
        "source_wells": stroke.source_wells,
        "destination": line_in_words(stroke.wells),
        "wells": stroke.wells,
        "tips": tips_in_words(replace(stroke, transfers=made)) if made else "none",
    }
    return _step([pairs[each] for each in stroke.transfers], real) | {"stroke": line}


def _steps(planned: Run, pairs: dict[Transfer, Pair], real: set[Pair]) -> list[dict[str, Any]]:
    if planned.design.multichannel:
        return [_stroke_step(stroke, pairs, real) for stroke in planned.strokes()]
    by_sample: list[list[Pair]] = [[] for _ in planned.design.samples]
    for sample, well in pairs.values():
        by_sample[sample].append((sample, well))
    return [_step(own, real) for own in by_sample]


def _samples(run: Run, planned: Run, real: set[Pair], added: set[Pair]) -> list[dict[str, Any]]:
    """Those of the plan. The keys after `well` are there only for a sample that they apply to."""
    design = planned.design
    pooled, closed = {sample for sample, _ in real}, closed_ids(run)
    samples: list[dict[str, Any]] = []
    for index, listed in enumerate(design.samples):
        true_id = run.design.samples[index]
        sample = {"id": true_id, "plate": design.columns["plate"][index], "well": design.columns["well"][index]}
        renamed = {"listed": listed} if listed != true_id else {}
        marks = {"dropped": index not in pooled, "closed": true_id in closed}
        samples.append({**sample, **renamed, **{mark: True for mark, applies in marks.items() if applies}})
    for index, well in sorted(added):
        if index < len(samples):  # a retest's wells can also have got samples of earlier rounds
            samples[index].setdefault("added", []).append(well)
    return samples


def _holder(plate: int) -> dict[str, Any]:
    rows, columns = plate_shape(plate)
    return {"noun": holder_noun(plate), "rows": [row_name(row) for row in range(rows)], "columns": columns}


def bench_view(run: Run) -> dict[str, Any]:
    """`key` is the same for all copies of one workbook, whatever was entered in them."""
    planned = run.planned or run
    pairs = _pairs(planned)
    real = set((_pairs(run) if run.deviations else pairs).values())
    spilled = spilled_wells(run)
    content = (run.title, planned.design.samples, planned.wells, list(pairs.values()))
    return {
        "key": hashlib.sha256(ascii(content).encode()).hexdigest(),
        "tag": tag(run.name, run.round),
        "source": _holder(smallest_plate(planned.design.columns["well"], run.sample_plate)),
        "destination": _holder(run.plate),
        "samples": _samples(run, planned, real, real - set(pairs.values())),
        "wells": [
            {"plate": well.plate, "well": well.well, "label": well.label, "control": well.control}
            | ({"spilled": True} if well in spilled else {})
            for well in planned.wells
        ],
        "steps": _steps(planned, pairs, real),
    }
