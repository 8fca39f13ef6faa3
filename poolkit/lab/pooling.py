"""`lab pool`: today's samples and every waiting retest of one assay, on the same plates."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import Any

from poolkit.bench.amending import amend
from poolkit.bench.layout import NO_SAVING, lay_out
from poolkit.bench.sharing import joined, with_retests
from poolkit.core.design import Design, numbered
from poolkit.core.errors import PoolkitError, require
from poolkit.core.plugin_names import BATCH_PAPERS
from poolkit.core.routine import Routine
from poolkit.core.run import Run, first_design
from poolkit.core.text import words
from poolkit.core.wells import smallest_plate
from poolkit.inputs.samples.matrices import read_matrix
from poolkit.inputs.samples.sample_lists import read_samples
from poolkit.lab import journal
from poolkit.lab.assays import can_share_a_plate, routine_of
from poolkit.lab.batches import BATCH, Part, batch_file, deviations_to_json, retest_file
from poolkit.lab.journal import POOL, Draft, Step, as_json
from poolkit.lab.ledger import Ledger, RunState, batch_key
from poolkit.lab.papers import add_papers, papers_of
from poolkit.lab.sample_rows import SAMPLES, TOLD, SampleRow
from poolkit.lab.trends import recent_prevalence
from poolkit.lab.user_files import UserFile
from poolkit.planning.designing import make_design
from poolkit.planning.search.size_limits import for_a_workbook
from poolkit.settings.option import Stage
from poolkit.settings.options import DESIGN_OPTIONS, names_of
from poolkit.settings.resolver import settings_for
from poolkit.workbook.file import read_workbook

_AIMS = ("pool_size", "prevalence", "positives", "guarantee", "errors")


def _among(options: Mapping[str, Any], *wanted: str | Stage) -> dict[str, Any]:
    return {name: options[name] for name in names_of(*wanted) if name in options}


def _free_name(ledger: Ledger, name: str | None) -> str:
    if name is None:
        today = journal.now().date().isoformat()
        names = (f"{today}-{number}" if number > 1 else today for number in count(1))
        return next(each for each in names if batch_key(each) not in ledger.batches)
    if taken := ledger.batches.get(batch_key(name)):
        raise PoolkitError(
            f'There is a batch "{taken.name}" already, of {taken.made.date}. Give another --name.', "name"
        )
    return name


def _waiting_runs(ledger: Ledger, assay: str | None = None) -> list[RunState]:
    runs = [run for run in ledger.runs.values() if run.retest]
    return [run for run in runs if assay is None or run.made["assay"].casefold() == assay.casefold()]


def _assay_for_retests(ledger: Ledger, name: str | None) -> Step:
    """The latest version that waiting retests can go with. Without a name, only one assay may have any."""
    assays = words.distinct(run.made["assay"].casefold() for run in _waiting_runs(ledger))
    require(assays, "No retest waits, and no sample list was given, so there is nothing to pool.", "samples")
    latest = ledger.assay(assays[0] if name is None and len(assays) == 1 else name)
    versions = [ledger.assay_of(run.made) for run in _waiting_runs(ledger, latest["assay"])]
    require(versions, f'No retest of "{latest["assay"]}" waits, and no sample list was given.', "samples")
    return latest if any(can_share_a_plate(latest, each) for each in versions) else versions[0]


def _retests(ledger: Ledger, assay: Step, notes: list[str]) -> list[Part]:
    """The waiting retests, with pools that are numbered through, and racks that are named after their batches."""
    runs = _waiting_runs(ledger, assay["assay"])
    left = [run for run in runs if not can_share_a_plate(assay, ledger.assay_of(run.made))]
    if left:
        notes.append(
            f"The retests of {words.listing(run.name for run in left)} need a plate of their own, as their version "
            "of the assay has another reader, scale or target. Pool once more, without a sample list."
        )
    parts = [
        (run, Part.from_json(run.retest.data(retest_file(run.made.number)), run.name))
        for run in runs
        if run.retest and run not in left
    ]
    names = iter(numbered("RT", sum(len(part.design.pools) for _, part in parts), 2))
    named = []
    for run, part in parts:
        design = part.design
        racks = tuple(f"{run.name} rack {plate}" for plate in design.columns["plate"])
        pools = tuple(islice(names, len(design.pools)))
        named.append(replace(part, design=replace(design, pools=pools, columns={**design.columns, "plate": racks})))
    return named


def _require_not_open(ledger: Ledger, samples: Sequence[str], source: str) -> None:
    runs = {test.sample: ledger.runs[test.run].name for test in ledger.index.still_open()}
    taken = [f'{sample} (batch "{runs[sample]}")' for sample in samples if sample in runs]
    require(
        not taken,
        f"{source}: {words.listing(taken, 6)} {'is' if len(taken) == 1 else 'are'} still open, and retests join a "
        "batch by themselves. Take them off the list. A new specimen needs an id of its own until then.",
        "samples",
    )


def _aim(ledger: Ledger, assay: Step, samples: Any, options: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    """The recent prevalence, for a design that has nothing else to go by."""
    settings = settings_for({**options, "assay": routine_of(assay)})
    has_priors = "prior" in getattr(samples, "columns", ()) and all(samples["prior"] != "")
    recent = recent_prevalence(ledger, assay["assay"])
    if isinstance(samples, Design) or settings.stated(*_AIMS) or has_priors or recent is None:
        return {}
    notes.append(f"No prevalence was given, so the design is for the recent one: {recent}.")
    return {"prevalence": recent.share}


def _layout(routine: Routine, options: Mapping[str, Any], name: str) -> dict[str, Any]:
    """A batch has controls unless the lab says otherwise, also where a matrix names the wells."""
    controls = settings_for({**options, "assay": routine})["controls"]
    return _among(options, Stage.LAYOUT, "sample_plate") | {
        "name": name,
        "controls": 1 if controls is None else controls,
    }


def _new_run(ledger: Ledger, assay: Step, samples: Any, options: Mapping[str, Any], name: str, notes: list[str]) -> Run:
    routine = routine_of(assay)
    aim = _aim(ledger, assay, samples, options, notes)
    with for_a_workbook():
        design = make_design(samples, assay=routine, **aim, **_among(options, *DESIGN_OPTIONS))
    return lay_out(design, **_layout(routine, options, name))


def _retests_alone(retests: Sequence[Design], routine: Routine, options: Mapping[str, Any], name: str) -> Run:
    design = replace(joined(retests, "retests of earlier batches"), routine=routine)
    holder = smallest_plate(design.columns["well"], routine.options.get("sample_plate", 96))
    run = lay_out(design, **_layout(routine, {**options, "sample_plate": holder}, name))
    return replace(run, warnings=tuple(note for note in run.warnings if not note.startswith(NO_SAVING)))


def _record(
    ledger: Ledger,
    draft: Draft,
    assay: Step,
    plates: Run,
    parts: Sequence[Part],
    specs: Sequence[str],
    notes: list[str],
) -> dict[str, Any]:
    number, planned = ledger.next_number, plates.planned or plates
    new = first_design(plates).samples if plates.earlier else parts[0].design.samples if parts[0].run == number else ()
    retests = sum(len(part.rows) for part in parts)
    draft.entry |= {
        "batch": plates.name,
        "assay": assay["assay"],
        "version": assay["version"],
        "runs": [part.run for part in parts],
        "samples": len(new),
        "retests": retests,
        "plates": plates.plates,
        "earlier_rounds": len(plates.earlier),
        "deviations": deviations_to_json(plates.deviations),
        "export": list(specs),
    }
    draft.files[BATCH] = batch_file(planned, parts)
    if new:
        draft.files[SAMPLES] = as_json({number: {"rows": [SampleRow(sample) for sample in new]}})
    notes = [*notes, *plates.warnings, *add_papers(draft, plates, specs)]
    told = {name: draft.entry[name] for name in ("batch", "assay", "samples", "retests", "plates")}
    told |= {"design": plates.design.construction, "warnings": words.distinct(notes)}
    draft.files[TOLD] = as_json(told)
    return told | papers_of(ledger.record(draft))


def _take_in(ledger: Ledger, file: UserFile, assay: Step, specs: Sequence[str]) -> dict[str, Any]:
    """A run workbook becomes a batch as it is, with its name, its wells and its earlier rounds."""
    run = read_workbook(file.stream())
    require(
        batch_key(run.name) not in ledger.batches, f'{file.name}: there is a batch "{run.name}" already.', "samples"
    )
    _require_not_open(ledger, first_design(run).samples, file.name)
    planned = run.planned or run
    if not planned.design.routine.options:
        planned = replace(planned, design=replace(planned.design, routine=routine_of(assay)))
    plates = amend(replace(run, planned=planned))  # as an amended copy, its new workbook keeps what was entered
    draft = Draft(POOL, run.name, {"taken_in": True})
    draft.entry["source"] = draft.keep("workbook", *file)
    return _record(ledger, draft, assay, plates, [Part(ledger.next_number, planned.design)], specs, [])


def pool(
    ledger: Ledger, samples: Any, matrix: Any, assay_name: str | None, options: Mapping[str, Any]
) -> dict[str, Any]:
    """Make a batch. `options` are those of `design`, checked."""
    require(samples is None or matrix is None, "Give a sample list or --matrix FILE, not both.", "matrix")
    source = matrix if samples is None else samples
    assay = _assay_for_retests(ledger, assay_name) if source is None else ledger.assay(assay_name)
    routine = routine_of(assay)
    specs = options.get("export") or routine.options.get("export") or BATCH_PAPERS
    file = UserFile.load(source) if isinstance(source, str | os.PathLike) or hasattr(source, "read") else None
    if file and file.is_run_workbook:
        require(options.keys() <= {"export"}, f"{file.name} is taken in as it is, so leave out the other options.")
        return _take_in(ledger, file, assay, specs)

    name = _free_name(ledger, options.get("name"))
    notes: list[str] = []
    draft, parts = Draft(POOL, name, {"taken_in": False}), _retests(ledger, assay, notes)
    retests = [part.design for part in parts]
    if source is None:
        return _record(ledger, draft, assay, _retests_alone(retests, routine, options, name), parts, specs, notes)
    if file:
        read = read_samples if matrix is None else read_matrix
        source = read(file.stream(), assay=routine, **_among(options, Stage.FILES))
        draft.entry["source"] = draft.keep("samples", *file)
    plates = _new_run(ledger, assay, source, options, name, notes)
    _require_not_open(ledger, plates.design.samples, file.name if file else "The sample list")
    parts = [Part(ledger.next_number, plates.design), *parts]
    if retests:
        earlier = words.count(sum(len(each.samples) for each in retests), "sample")
        plates = with_retests(plates, retests, f"{plates.design.construction}; retests of {earlier} of earlier batches")
    return _record(ledger, draft, assay, plates, parts, specs, notes)
