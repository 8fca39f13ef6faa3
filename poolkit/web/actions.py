"""What the page asks of the server. A released route keeps its fields, and may gain more."""

from dataclasses import asdict
from functools import partial
from pathlib import PurePath
from typing import Any

from flask import Blueprint

import poolkit
from poolkit.core.errors import require
from poolkit.core.plotting import picture_of
from poolkit.planning.search.size_limits import for_a_workbook
from poolkit.registry.specs import ForeignSpec, find, resolve
from poolkit.reports.calls import FORMATS
from poolkit.reports.plan_summary import PLAN_COLUMNS, PLAN_KEY, plan_row, shortlist
from poolkit.reports.plate_maps import called_plates, read_plates
from poolkit.reports.result_summary import CHECK_COLUMNS, check_rows, final_in_words, record_lines, without_history
from poolkit.reports.run_summary import routine_facts
from poolkit.reports.target_summary import MARKS, panel_of, target_in_words
from poolkit.reports.writing import suffix_of
from poolkit.settings.option import Stage
from poolkit.web import forms
from poolkit.web.files import file_from, name_for, workbook_file
from poolkit.web.views import as_text, plate_views, run_view
from poolkit.web.wording import plugin_in_words
from poolkit.workbook.file import read_filled_workbook

actions = Blueprint("actions", __name__, url_prefix="/_page")
_REQUEST = (Stage.AIM, Stage.ASSAY, Stage.LIMITS, Stage.GROUPS, Stage.RETEST, Stage.ENDINGS, Stage.BENCH)


def _with_workbook(run: poolkit.Run, name: str) -> dict[str, Any]:
    return {"workbook": workbook_file(run, name_for(run, name, "run.xlsx")), "view": run_view(run)}


def _result() -> poolkit.Result:
    fields = forms.body()
    options = forms.options(Stage.ASSAY, "prevalence", Stage.CALLING, Stage.CHECKS, Stage.ENDINGS, Stage.REPORTING)
    if uploads := fields.get("results"):
        run = forms.run()
        require(isinstance(uploads, list), "Choose the results files.", "results")
        # Clicked results are the page's own list, whatever the lab's instrument writes.
        how = {"run": run, "assay": options.get("assay"), **forms.options(Stage.READING, "encoding")}
        read = poolkit.read_results if fields.get("clicked") else partial(poolkit.read_results, **how)
        files = [forms.read(read, file, "results") for file in uploads]
    else:
        run, files = forms.read(read_filled_workbook, fields.get("workbook"), "workbook")
    return poolkit.decode(run, files, **options)


@actions.get("/plugins")
def plugins() -> list[dict[str, Any]]:
    return [
        {
            "kind": each.kind,
            "name": each.name,
            "words": plugin_in_words(each.kind, each.name),
            "help": each.help,
            "parameters": [asdict(parameter) for parameter in each.parameters if parameter.type != "path"],
        }
        for each in poolkit.list_plugins()
    ]


@actions.post("/plan")
def plan() -> dict[str, Any]:
    found = poolkit.plan(forms.samples(), **forms.options(*_REQUEST))
    # The page makes a row from the form and the row's options. Only the lab's own row keeps the form's pool size.
    unset = {"pool_size": ""} if "pool_size" in found.recommended.options else {}
    return {
        "columns": PLAN_COLUMNS,
        "key": PLAN_KEY,
        "rows": [
            {"cells": plan_row(c), "options": unset | c.options, "recommended": c.recommended} for c in found.candidates
        ],
        "shortlist": shortlist(found.candidates),
        "advice": found.advice,
        "warnings": found.warnings,
        "plot": file_from("plan.png", lambda out: out.write(picture_of(found.plot(), "png", 150)[0]))["data"],
    }


@actions.post("/design")
def design() -> dict[str, Any]:
    samples = forms.own_pools() or forms.samples()
    with for_a_workbook():
        made = poolkit.make_design(samples, **forms.options(*_REQUEST, "guarantee", "construction"))
    return _with_workbook(poolkit.lay_out(made, **forms.options(Stage.LAYOUT, "sample_plate")), "run.xlsx")


@actions.post("/open")
def open_file() -> dict[str, Any]:
    """What the page shows of an assay file, if one is sent, and otherwise of a workbook."""
    if routine := forms.assay():
        options = as_text(routine.options)
        return {"routine": {"facts": routine_facts(routine), "options": options, "warnings": routine.warnings}}
    return {"view": run_view(forms.run())}


@actions.post("/export")
def export() -> dict[str, Any]:
    run = forms.run()
    spec = ForeignSpec(forms.texts("exporter").get("exporter", ""))
    exporter = resolve("exporter", spec)
    stem = PurePath(run.source[0]).stem if run.source else "run"
    ending = f"{spec.partition(':')[0]}{exporter.suffix}"
    warnings: list[str] = []
    name = name_for(run, f"{stem}-{ending}", ending)
    file = file_from(name, lambda out: warnings.extend(poolkit.export(run, exporter, out)))
    return {**file, "warnings": warnings}


@actions.post("/decode")
def decode() -> dict[str, Any]:
    result = _result()
    plates = plate_views([*called_plates(result), *read_plates(result, result.run.round)])
    extra = {
        "disagreeing": list(map(str, result.disagreeing)),
        "record": record_lines(result),
        "final_in_words": final_in_words(result),
        "check_table": [CHECK_COLUMNS, *check_rows(result.checks)],
        "panel": panel_of(result),
        "target": target_in_words(result),
        "marks": MARKS,
    }
    return without_history(result) | extra | {"plates": plates, "open": len(result.retests), "title": result.run.title}


@actions.post("/report")
def report() -> dict[str, Any]:
    """`format` is that of a report, or a writer's spec."""
    result = _result()
    kind = ForeignSpec(forms.texts("format").get("format", "html"))
    if kind.lower() in FORMATS:
        name = f"{'report' if kind == 'html' else 'calls'}.{kind}"
    else:
        writer = find("writer", kind)
        name = f"calls-{writer.name}{suffix_of(writer)}"
    notes: list[str] = []
    file = file_from(
        name_for(result.run, name), lambda out: notes.extend(poolkit.write_report(result, out, format=kind))
    )
    return {**file, "warnings": notes}


@actions.post("/retest")
def retest() -> dict[str, Any]:
    run = poolkit.retest(_result())
    return _with_workbook(run, f"round{len(run.earlier) + 1}.xlsx")
