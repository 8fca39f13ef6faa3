"""A simulated first round as a results file."""

from collections.abc import Mapping, Sequence

import numpy as np

from poolkit.calling.plate_models import fit_plate
from poolkit.core.design import Design
from poolkit.core.models import ModelSpec, QuantitativeModel, reads_controls
from poolkit.core.run import CONTROL_LABELS, Run
from poolkit.core.text.quoting import csv_text, for_excel
from poolkit.registry.assay import make_assay

_STEPS = 200


def _backgrounds(model: QuantitativeModel, positive: float, wells: int) -> list[float]:
    """What wells with nothing detected read, under a model that has a number for them."""
    empty = np.zeros(1)
    level = float(model.expected(empty)[0])
    limit = fit_plate(model, [level], [positive], []).lod or level
    readings = np.linspace(2 * level - limit, limit, _STEPS, endpoint=False)
    weights = np.array([model.density(reading, empty)[0] for reading in readings.tolist()])
    drawn = np.random.default_rng(0).choice(readings, wells, p=weights / weights.sum())
    return [float(f"{reading:.3g}") for reading in drawn]


def results_file(target: Design | Run, results: Mapping[str, Sequence[str | float]], model: ModelSpec | None) -> str:
    """Simulated results as a list by pool, with the run's controls reading as they should."""
    run = target if isinstance(target, Run) else Run(design=target)
    assay = make_assay(model or run.design.model)
    heading = "result"
    controls: dict[str, str | float] = {"negative": assay.outcomes[0], "positive": assay.outcomes[-1]}
    if assay.quantitative:
        loads, prior = assay.quantitative.loads()
        typical = assay.quantitative.expected(loads[[np.searchsorted(prior.cumsum(), 0.5)]])[0]
        heading = assay.quantitative.scale
        controls = {"negative": "Undetermined", "positive": round(float(typical), 2)}
    rows = [(pool, value) for pool, values in results.items() for value in values]
    rows += [(well.label, controls[well.control]) for well in run.wells if well.control]
    if assay.quantitative and reads_controls(assay.quantitative):
        if not run.wells:  # a bare design gets a pair of controls when it is laid out
            rows += [(CONTROL_LABELS[control], value) for control, value in controls.items()]
        backgrounds = iter(_backgrounds(assay.quantitative, float(typical), len(rows)))
        rows = [(name, next(backgrounds) if isinstance(value, str) else value) for name, value in rows]
    return for_excel(csv_text([("pool", heading), *rows]))
