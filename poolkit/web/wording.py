"""The page's words. It has no flags and no commands, so every message is put through `plain`."""

import re
from typing import Any

from flask import Flask, request
from flask.json.provider import DefaultJSONProvider
from werkzeug.sansio.response import Response

from poolkit.core.errors import PoolkitError
from poolkit.core.flags import for_the_page
from poolkit.settings.options import OPTIONS

_BY_FLAG = {option.flag: option for option in OPTIONS.values()}
_OTHER_FLAGS = {
    "--added": "Added",
    "--batch": "Batch",
    "--close": "Closed",
    "--compare": "Compare two groups",
    "--drop": "Dropped",
    "--force": "Use it anyway",
    "--format": "Format",
    "--matrix": "Our own pools",
    "--missed": "Missed",
    "--port": "Port",
    "--pulled": "Wrong tube",
    "--rename": "Renamed",
    "--samples": "Samples",
    "--spilled": "Spilled",
    "--what": "What happened",
}
"""Those that are no row of the table of options."""

_ASK_FOR_IT = "Ask whoever installed poolkit to add it"
PHRASES = {
    '"poolkit amend"': "“Deviation” in the bench view",
    '"poolkit calibrate"': "A calibration from past results (see the manual)",
    '"poolkit design"': "the Design step",
    '"poolkit lab check"': "a check of the folder (see the manual)",
    '"poolkit lab new"': "“Assays”",
    '"poolkit lab new FOLDER --assay FILE.toml"': "“Assays”",
    '"poolkit lab withdraw"': "“Withdraw”",
    '"poolkit plugins"': "Each menu",
    '"poolkit simulate"': "“Compare plans”",
    '"poolkit verify"': "A check of the design (see the manual)",
    "Start poolkit serve with --allow-host NAME": "Whoever starts poolkit can allow it (see the manual)",
    'Install it with: pip install "matplotlib"': _ASK_FOR_IT,
    'Install it with: pip install "hl7apy"': _ASK_FOR_IT,
    'Install it with: pip install "statsmodels"': _ASK_FOR_IT,
    "Install its package or load it with --plugin FILE": _ASK_FOR_IT,
    "Choose another name, or overwrite it with --force": "Choose another name",
    "with --assay NAME": "with “Assay”",
    " (repeat it for several)": "",
    'under "sens."': 'under "sens." in the full table',
}
"""Commands, and the ways out that only a terminal has."""

_PLUGINS = {
    "model": {
        "agt": "A yes/no test",
        "sgt": "A test with three outcomes",
        "ggt": "A test with two thresholds",
        "ct": "Ct values",
        "signal": "Signals, such as OD",
        "table": "A table of outcomes",
    },
    "noise": {
        "errors": "Misread pools",
        "dilution": "False alarms",
        "dropout": "Positives missed by dilution",
        "pool-size": "Lower sensitivity in larger pools",
        "none": "No errors",
    },
}
_SPEC = re.compile(r"(?:^|(?<=, )|(?<=then ))[\w-]+(?::\S*[^\s,])?")
_KINDS = {OPTIONS[kind].label: kind for kind in _PLUGINS}


def plugin_in_words(kind: str, spec: str) -> str:
    """As "Ct values (sd 0.3)" for ct:sd=0.3. A plugin that has no words here keeps its spec."""
    name, _, parameters = spec.partition(":")
    words = _PLUGINS.get(kind, {}).get(name)
    if not words:
        return spec
    return f"{words} ({parameters.replace(',', ', ').replace('=', ' ')})" if parameters else words


def _field(flag: str, value: str) -> str | None:
    """A field by its label, with what to put into it. None if the flag is not one of ours."""
    option = _BY_FLAG.get(flag)
    label = option.label if option else _OTHER_FLAGS.get(flag)
    if not label:
        return None
    if option:
        value = option.choices.get(value) or plugin_in_words(option.plugin, value)
    return f"“{label}: {value}”" if value else f"“{label}”"


def plain(message: object) -> str:
    """A message or an error as the page says it. Text in quotation marks is the user's own, and stays."""
    text = message.args[0] if isinstance(message, PoolkitError) else message
    return for_the_page(str(text), _field, PHRASES)


_OWN_TEXT = {"Run", "Input", *(option.label for option in OPTIONS.values())}
"""The labels of facts that only repeat what the user gave."""


def plain_fact(label: str, text: str) -> str:
    """The text of a labelled line, such as one of a run's summary."""
    label = label.partition(", ")[0]  # a target may follow
    if label in _KINDS:
        return _SPEC.sub(lambda spec: plugin_in_words(_KINDS[label], spec[0]), text)
    return text if label in _OWN_TEXT else plain(text)


_PROSE = {"error", "warnings", "noticed", "advice", "key", "help", "text", "assumptions", "guarantee", "disagreeing"}
_FACTS = {"facts", "record"}
_PARTS = {"view", "routine", "parameters", "bench", "deviations"}
"""The fields of an answer that are sentences, labelled lines, and made of further fields. All others are data."""


def _reworded(part: Any, key: str = "") -> Any:
    if key == "calls":  # their other columns are the lab's own
        return [row | {name: plain(row[name]) for name in row if name.partition("_")[0] == "reason"} for row in part]
    if key and key not in _PROSE | _FACTS | _PARTS:
        return part
    if isinstance(part, dict):
        return {name: _reworded(each, name) for name, each in part.items()}
    if isinstance(part, list | tuple):
        if key in _FACTS:
            return [(label, plain_fact(label, text)) for label, text in part]
        return [_reworded(each, key) for each in part]
    return plain(part) if isinstance(part, str) and key in _PROSE else part


class _PlainAnswers(DefaultJSONProvider):
    """Rewords the answers to the page's scripts, before they become JSON."""

    def response(self, *args: Any, **kwargs: Any) -> Response:
        if request.path.startswith("/_page/"):
            args, kwargs = _reworded(args), _reworded(kwargs)
        return super().response(*args, **kwargs)


def add_wording(app: Flask) -> None:
    """Give templates the filters `plain` and `plain_fact`, and put the prose of every /_page/ answer through them."""
    app.json = _PlainAnswers(app)
    app.jinja_env.filters.update(plain=plain, plain_fact=plain_fact)


def offers_of(error: PoolkitError) -> dict[str, Any]:
    """What a refusal gains where its field is to hold some of the names that were found."""
    if not error.choices:
        return {}
    choices = [(name, name) for name in error.choices]
    return {"offers": [{"field": error.field, "place": OPTIONS[error.field].label, "preview": [], "choices": choices}]}
