"""What the page shows of a run."""

from collections.abc import Mapping
from typing import Any

from poolkit.bench.deviation_notes import GUARANTEE_LOST, guarantee_in_words, lost_guarantee
from poolkit.core.routine import value_text
from poolkit.core.run import Run
from poolkit.registry.assay import make_assay
from poolkit.reports.bench_maps import pool_plates
from poolkit.reports.plate_maps import PlateMap
from poolkit.reports.run_summary import overruled_by_earlier, run_facts, stored_routine_facts
from poolkit.web.bench_steps import bench_view
from poolkit.web.incidents import incident_in_words, incidents
from poolkit.workbook.entries import steps_done


def plate_views(plates: list[PlateMap]) -> list[dict[str, Any]]:
    """Each plate's title and rows."""
    return [{"title": plate.title, "rows": plate.rows()} for plate in plates]


def as_text(options: Mapping[str, Any]) -> dict[str, str]:
    """Options as one would type them."""
    return {key: value_text(value) for key, value in options.items()}


def _stored_options(run: Run) -> dict[str, str]:
    """What an empty field of the Results step stands for. The model and the noise are the design's."""
    routine = run.design.routine.without("model", "noise")
    return as_text({**routine.options, **overruled_by_earlier(run)})


def _by_sample(run: Run) -> list[dict[str, Any]]:
    steps: dict[str, dict[str, Any]] = {}
    for each in run.transfers():
        step = {"sample": each.sample, "plate": each.source_plate, "well": each.source_well, "into": []}
        steps.setdefault(each.sample, step)["into"].append([each.plate, each.well])
    return list(steps.values())


def _guarantee(run: Run) -> dict[str, Any]:
    """What this round's deviations did to the guarantee. The text is empty if there is nothing to say."""
    if lost_guarantee(run):
        return {"lost": True, "text": GUARANTEE_LOST}
    return {"lost": False, "text": guarantee_in_words(run) if run.deviations and not run.earlier else ""}


def _noticed(run: Run) -> list[str]:
    not_kept = [
        f'Your sheet "{name}" is not copied into a workbook with this page\'s ticks or deviations. Keep your file too.'
        for name in run.entered.other_sheets
    ]
    return [*run.entered.noticed, *not_kept]


def pipetting_view(run: Run) -> dict[str, Any]:
    """What the bench view needs. `done` counts in the steps of `bench`."""
    return {
        "title": run.title,
        "has_retests": bool(run.earlier),
        "volume": run.volume,
        "bench": bench_view(run),
        "done": steps_done(run),
        "deviations": [incident_in_words(incident, run) for incident in incidents(run)],
        "guarantee": _guarantee(run),
    }


def run_view(run: Run) -> dict[str, Any]:
    """`steps` are the samples as they were pipetted."""
    return pipetting_view(run) | {
        "round": run.round,
        "facts": run_facts(run),
        "routine": {"facts": stored_routine_facts(run), "options": _stored_options(run)},
        "warnings": run.warnings,
        "noticed": _noticed(run),
        "plates": plate_views(pool_plates(run)),
        "steps": _by_sample(run),
        "outcomes": make_assay(run.design.model).outcomes,
    }
