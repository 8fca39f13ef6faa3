"""What a lab folder knows that no single run can."""

from typing import Any, NamedTuple

from poolkit.core.text.words import count, percent
from poolkit.lab.journal import Step
from poolkit.lab.ledger import Ledger, RunState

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
    for run in reversed(ledger.runs.values()):
        if run.made["assay"].casefold() == assay.casefold() and run.figures.get("tested") and samples < _RECENT_SAMPLES:
            recent.append(run)
            samples += run.figures["tested"]
    return recent


def recent_prevalence(ledger: Ledger, assay: str) -> Prevalence | None:
    """None before the first results. Half a positive is added, so that it is never 0."""
    figures = [run.figures for run in _recent_runs(ledger, assay)]
    samples, positives = (sum(each[name] for each in figures) for name in ("tested", "likely"))
    return Prevalence(float(f"{min((positives + 0.5) / (samples + 1), 0.5):.2g}"), samples) if samples else None


def trends(ledger: Ledger, assay: Step) -> dict[str, Any]:
    """An assay's recent figures."""
    figures = [run.figures for run in _recent_runs(ledger, assay["assay"])]
    samples = sum(each["tested"] for each in figures)
    positivity = sum(each["likely"] for each in figures) / samples if samples else None
    return {"assay": assay["assay"], "version": assay["version"], "samples": samples, "positivity": positivity}
