"""What an old export or a sample list suggests for an assay's questions. Neither file is kept."""

import io
from contextlib import suppress
from dataclasses import replace

from poolkit.core.errors import PoolkitError
from poolkit.core.readings import Readings
from poolkit.core.routine import Routine
from poolkit.core.text.words import distinct
from poolkit.inputs.results import read_results
from poolkit.inputs.samples.sample_lists import read_samples
from poolkit.registry.specs import ForeignSpec
from poolkit.settings.assay_scales import differ, scale_of_files
from poolkit.tables.phrases import looks_like_a_control
from poolkit.web.desk.assay_answers import Answers

_USUAL_PLATE = 96
_OF_A_PLACE = ("sample", "plate", "well")


def columns_in(sample_list: io.BytesIO, before: Routine) -> tuple[str, ...]:
    """The headings of a list's own columns."""
    headings = read_samples(sample_list, assay=before).columns
    return tuple(heading for heading in headings if heading not in _OF_A_PLACE)


def read_export(export: io.BytesIO, chosen: str, before: Routine) -> Readings:
    """With the reader that was chosen for this file; else with the assay's own if that reads it, or as usual."""

    def read(reader: str) -> Readings:
        export.seek(0)
        plate, encoding = before.options.get("plate", _USUAL_PLATE), before.options.get("encoding")
        return read_results(export, reader=ForeignSpec(reader), plate=plate, encoding=encoding)

    if not chosen and "reader" in before.options:
        with suppress(PoolkitError):
            return read(before.options["reader"])
    return read(chosen)


def _with_targets(answers: Answers, names: list[str], old: Answers) -> Answers:
    """The assay's own choice where the export allows it, and else a guess from the names."""
    if not names or (old.target and set(old.found) <= set(names)):
        found = tuple(names) or old.found
        return replace(answers, found=found, target=old.target, control_target=old.control_target, rule=old.rule)
    targets = [name for name in names if name != old.control_target and not looks_like_a_control(name)] or names
    controls = [name for name in distinct([old.control_target, *names]) if name in names and name not in targets]
    rule = old.rule if old.found or old.rule != Answers.rule or len(targets) == 1 else "each"
    return replace(answers, found=tuple(names), target=tuple(targets), control_target="".join(controls[:1]), rule=rule)


def suggested(answers: Answers, readings: Readings, before: Routine) -> Answers:
    """The answers with an export's reader, targets and scale. A signal is taken to rise, unless it is said to fall."""
    names = distinct(filter(None, (each.entry.target.strip() for each in readings)))
    old, shown, scale = Answers.of("", before), scale_of_files([readings]), answers.scale
    if not shown:
        scale = old.scale  # what was ticked for another file or column would swap positive and negative here
    elif not scale or differ(shown, scale):
        scale = "ct" if shown == "ct" else "signal"
    answers = replace(answers, reader=readings.named_reader or "", scale=scale)
    return _with_targets(answers, names, old)
