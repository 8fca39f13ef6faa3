"""What a lab folder knows that no single run can."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from poolkit.core.intervals import wilson
from poolkit.core.text.words import count, percent
from poolkit.lab.drift import control_charts, drift_text
from poolkit.lab.journal import Step
from poolkit.lab.ledger import Ledger, RunState
from poolkit.lab.pool_sizes import size_advice, tests_alone

_RECENT_SAMPLES = 2000
"""The latest runs count, until they have this many samples."""


class Prevalence(NamedTuple):
    """A recent share of positives, and the samples that it rests on."""

    share: float
    samples: int

    def __str__(self) -> str:
        return f"{percent(self.share)}, among the last {count(self.samples, 'sample')}"


def _recent_runs(ledger: Ledger, assay: str) -> list[RunState]:
    recent, samples = [], 0
    for run in reversed(ledger.runs_of(assay)):
        if run.figures.get("tested") and samples < _RECENT_SAMPLES:
            recent.append(run)
            samples += run.figures["tested"]
    return recent


def recent_prevalence(ledger: Ledger, assay: str) -> Prevalence | None:
    """None before the first results. Half a positive is added, so that it is never 0."""
    figures = [run.figures for run in _recent_runs(ledger, assay)]
    samples, positives = (sum(each[name] for each in figures) for name in ("tested", "likely"))
    return Prevalence(float(f"{min((positives + 0.5) / (samples + 1), 0.5):.2g}"), samples) if samples else None


def _saved(runs: Sequence[RunState]) -> dict[str, Any]:
    """A run counts once all its samples are final, as its retests would make the saving look larger until then."""
    finished = [run.figures for run in runs if run.figures and not run.figures["open"]]
    tests, alone = sum(each["tests"] for each in finished), sum(map(tests_alone, finished))
    return {
        "samples": sum(each["tested"] for each in finished),
        "tests": tests,
        "saved": alone - tests,
        "share": 1 - tests / alone if alone else None,
        "open_runs": len(runs) - len(finished),
    }


def trends(ledger: Ledger, assay: Step) -> dict[str, Any]:
    """An assay's figures and advice. `assay` is its latest version, and advice on size waits for that one's results."""
    name, recent = assay["assay"].casefold(), _recent_runs(ledger, assay["assay"])
    figures = [run.figures for run in recent]
    samples = sum(each["tested"] for each in figures)
    positivity = wilson(min(sum(each["likely"] for each in figures) / samples, 1), samples) if samples else None
    is_current = recent and recent[0].made["version"] == assay["version"]
    sizing = size_advice(figures, positivity) if positivity and is_current else None
    charts = control_charts([each for each in ledger.batches.values() if each.made["assay"].casefold() == name])
    return {
        "assay": assay["assay"],
        "version": assay["version"],
        "samples": samples,
        "positivity": positivity and positivity.value,
        "interval": positivity and [positivity.low, positivity.high],
        "estimated": any(each["open"] for each in figures),
        "saving": _saved(ledger.runs_of(name)),
        "better_pool_size": sizing and sizing["pool_size"],
        "controls": charts,
        "advice": [*(drift_text(each) for each in charts if each["drift"]), *([sizing["text"]] if sizing else [])],
    }
