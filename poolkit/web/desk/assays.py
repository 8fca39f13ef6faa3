"""The lab's assays: their list, the questions that set one up or change it, and taking in an assay file."""

import threading
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request
from flask.typing import ResponseReturnValue

from poolkit.core.errors import PoolkitError, require
from poolkit.core.routine import Routine, split_writer_line
from poolkit.core.text.words import count, distinct
from poolkit.inputs.refusals import RefusedError
from poolkit.lab.assays import routine_of
from poolkit.lab.journal import Step
from poolkit.lab.user_files import UserFile
from poolkit.planning.constraints.by_positives import USUAL_POSITIVES
from poolkit.reports.run_summary import routine_facts
from poolkit.settings.assay_files import read_routine
from poolkit.settings.assay_writing import routine_text
from poolkit.settings.options import OPTIONS, SCALES
from poolkit.web.desk.assay_answers import (
    ASKED,
    NO_LINES_WITHIN,
    Answers,
    Faults,
    answered,
    pooling_faults,
    rule_in_words,
)
from poolkit.web.desk.assay_findings import columns_in, read_export, suggested
from poolkit.web.desk.context import has_assay, lab, ledger, uploads
from poolkit.web.wording import plain, plain_fact

assays = Blueprint("assays", __name__, url_prefix="/assays")

_ADDING = threading.Lock()
"""Held from looking at the latest version to adding the next, as `Lab.new` takes the folder's lock by itself."""


def _versions() -> dict[str, list[Step]]:
    """Each assay's."""
    if not has_assay():
        return {}
    with ledger() as found:
        return found.assays


def _version_at(number: int | None) -> Step | None:
    """A version by the number of its step; None for a new assay."""
    if number is None:
        return None
    steps = (step for versions in _versions().values() for step in versions)
    return next((step for step in steps if step.number == number), None) or abort(404, "There is no such assay.")


def _latest(name: str) -> Step | None:
    return next(reversed(_versions().get(name.casefold(), [])), None)


def _facts(routine: Routine) -> list[tuple[str, str]]:
    answers = Answers.of("", routine)
    in_words = {
        "rule": rule_in_words(answers.rule),
        "scale": SCALES.get(answers.scale),
        "channels": OPTIONS["channels"].choices[answers.channels],
        "reader": answers.reader.replace(":", ": ", 1).replace(",", ", ").replace("=", " "),
        "writers": tuple(distinct(split_writer_line(line)[0] for line in routine.options.get("writers", ()))),
    }
    return [(label, plain_fact(label, text)) for label, text in routine_facts(routine.amended(in_words))]


def _cause(error: PoolkitError) -> str:
    """What is wrong. A refused export's offers are shown apart."""
    return plain(error.cause if isinstance(error, RefusedError) else error)


def _require_free(name: str, changed: Step | None) -> None:
    """Refuse to make a new version of anything but the one that the technician saw."""
    latest = _latest(name)
    if latest and not changed:
        message = f'There is an assay "{latest["assay"]}" already. Give this one another name, or change that one.'
        raise PoolkitError(message, "name")
    if latest and changed and latest.number != changed.number:
        message = f"Somebody else has changed this assay meanwhile, to version {latest['version']}. Nothing was saved."
        raise PoolkitError(message, "version")


def _file_name(name: str) -> str:
    require(name, "Give the assay a name, such as BVD.", "name")
    file = f"{name}.toml"
    require(PurePath(file).stem == name, 'The name is also that of a file, so write "-" in place of a slash.', "name")
    return file


def _add(name: str, content: bytes, changed: Step | None) -> None:
    with _ADDING:
        _require_free(name, changed)
        lab().new(UserFile(_file_name(name), content).stream())


def _questions(answers: Answers, changed: Step | None, faults: Faults, **shown: Any) -> ResponseReturnValue:
    before = routine_of(changed) if changed else Routine()
    kept = Routine({key: value for key, value in before.options.items() if key not in ASKED})
    rules = distinct(["each", "any", Answers.of("", before).rule])
    page = render_template(
        "desk/assay_questions.html",
        answers=answers,
        changed=changed,
        faults=faults,
        kept=_facts(kept),
        rules={rule: rule_in_words(rule) for rule in rules},
        options=OPTIONS,
        no_lines_within=NO_LINES_WITHIN,
        first_day=count(USUAL_POSITIVES, "positive"),
        **shown,
    )
    return page, 409 if "version" in faults else 400 if faults else 200


def _look(field: str, answers: Answers, changed: Step | None, before: Routine) -> ResponseReturnValue:
    """The questions again, with what the file in a field holds."""
    files = uploads(field)
    try:
        require(files, "Choose the file again.")
        if field == "samples":
            columns = columns_in(files[0], before)
            require(columns, f"{files[0].name} has no column beside the samples' ids and places.")
            return _questions(replace(answers, columns=columns), changed, {})
        readings = read_export(files[0], request.form.get("offer", ""), before)
    except PoolkitError as error:
        offers = error.offers if isinstance(error, RefusedError) else ()
        return _questions(answers, changed, {field: _cause(error)}, offers=offers)
    has_numbers = any(isinstance(each.value, float) for each in readings)
    return _questions(suggested(answers, readings, before), changed, {}, readings=readings, has_numbers=has_numbers)


def _name_faults(name: str) -> Faults:
    try:
        _file_name(name)
        OPTIONS["name"].parse(name)
        _require_free(name, None)
    except PoolkitError as error:
        return {"name": _cause(error)}
    except ValueError as error:
        return {"name": f"This {error}."}
    return {}


def _save(answers: Answers, changed: Step | None, before: Routine) -> ResponseReturnValue:
    routine, faults = answered(answers, before)
    if not changed:
        faults |= _name_faults(answers.name)
    if faults:
        return _questions(answers, changed, faults)
    try:
        if changed and routine.options == before.options:
            _require_free(answers.name, changed)
        else:
            _add(answers.name, routine_text(routine).encode(), changed)
    except PoolkitError as error:
        if error.field == "assay":  # its lines and keys are of a file that nobody has seen
            message = "These answers do not go with the rest of this assay, or a plugin that it needs is missing."
            return _questions(answers, changed, {"form": message})
        return _questions(
            answers, changed, {error.field if error.field in ("name", "version") else "form": _cause(error)}
        )
    return redirect("/", 303)


@assays.get("")
def listed(faults: Faults | None = None) -> ResponseReturnValue:
    """Each assay's latest version, and what it says."""
    routines = [(versions[-1], routine_of(versions[-1])) for versions in _versions().values()]
    shown = [(step, "pool_size" in routine.options, _facts(routine)) for step, routine in routines]
    return render_template("desk/assays.html", assays=shown, faults=faults or {}), 400 if faults else 200


@assays.route("/new", methods=["GET", "POST"])
@assays.route("/<int:number>/change", methods=["GET", "POST"])
def set_up(number: int | None = None) -> ResponseReturnValue:
    """The questions. A form that names a file's field under `look` has that file read, and saves nothing."""
    changed = _version_at(number)
    before = routine_of(changed) if changed else Routine()
    if request.method != "POST":
        latest = changed and _latest(changed["assay"])
        if latest and latest.number != number:
            return redirect(f"/assays/{latest.number}/change")
        return _questions(Answers.of(changed["assay"], before) if changed else Answers(), changed, {})
    answers = Answers.sent(request.form)
    if changed:
        answers = replace(answers, name=changed["assay"])
    if (field := request.form.get("look", "")) in ("samples", "export"):
        return _look(field, answers, changed, before)
    return _save(answers, changed, before)


@assays.post("/file")
@assays.post("/<int:number>/file")
def take_in(number: int | None = None) -> ResponseReturnValue:
    """An assay file as it is: a new assay of its name, or the next version of one. The list then shows what it says."""
    changed, files = _version_at(number), uploads("assay")
    try:
        require(files, "Choose an assay file.")
        for _, fault in pooling_faults(read_routine(files[0])):
            raise PoolkitError(f"{files[0].name}: {fault}")
        _add(changed["assay"] if changed else PurePath(files[0].name).stem, files[0].getvalue(), changed)
    except PoolkitError as error:
        if not changed:
            return listed({"assay": _cause(error)})
        field = "version" if error.field == "version" else "assay"
        return _questions(Answers.of(changed["assay"], routine_of(changed)), changed, {field: _cause(error)})
    return redirect("/assays", 303)
