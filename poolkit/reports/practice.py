"""A simulated first round as a results file."""

from collections.abc import Mapping, Sequence

import numpy as np

from poolkit.core.design import Design
from poolkit.core.models import ModelSpec
from poolkit.core.quoting import csv_text, for_excel
from poolkit.core.run import Run
from poolkit.registry.assay import make_assay


def results_file(target: Design | Run, results: Mapping[str, Sequence[str | float]], model: ModelSpec | None) -> str:
    """A list by pool, with a run's controls reading as they should."""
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
    return for_excel(csv_text([("pool", heading), *rows]))
