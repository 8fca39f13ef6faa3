"""Telling one assay from another. Options, files and rounds belong to different assays if their scales differ."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from poolkit.core.cts import COMMON_CTS, EARLIEST_CUTOFF, are_ct_cutoffs
from poolkit.core.errors import PoolkitError
from poolkit.core.models import ModelSpec
from poolkit.core.readings import Readings
from poolkit.core.routine import split_key
from poolkit.core.run import Round, Run
from poolkit.registry.assay import assay_without_noise

NO_CT = "signal or falling"
"""The scale of numbers and limits of which all that is known is that they are no Cts."""

_BARE_CODES = {0, 1, 2}


def differ(one: str, other: str) -> bool:
    """Whether two scales cannot be the same. An empty one is unknown."""
    if NO_CT in (one, other):
        return "ct" in (one, other)
    return bool(one and other) and one != other


def scale_of_model(model: ModelSpec) -> str:
    """Empty for a model of outcomes, and for one that cannot be loaded, which is said where it is used."""
    with suppress(PoolkitError):
        if quantitative := assay_without_noise(model).quantitative:
            return quantitative.scale
    return ""


def _values(options: Mapping[str, Any], *names: str) -> list[Any]:
    """Those for all targets, and the targets' own."""
    return [value for key, value in options.items() if split_key(key)[0] in names and value]


def _limits(options: Mapping[str, Any]) -> list[float]:
    return [limit for limits in _values(options, "cutoff", "positive_control") for limit in limits]


def has_ct_limits(options: Mapping[str, Any]) -> bool:
    """Whether there are cut-offs or ranges, and all can be Cts. They can as well be percentages or counts."""
    return bool(limits := _limits(options)) and are_ct_cutoffs(limits)


def has_small_limits(options: Mapping[str, Any]) -> bool:
    """Whether there are cut-offs or ranges, and all are too small for Cts."""
    return max(_limits(options), default=EARLIEST_CUTOFF) < EARLIEST_CUTOFF


def stated_scale(options: Mapping[str, Any]) -> str:
    """The scale that options name, or else that of their model."""
    return options.get("scale") or next(filter(None, map(scale_of_model, _values(options, "model"))), "")


def implied_scale(options: Mapping[str, Any]) -> str:
    """The `stated_scale`, or else what the limits leave no doubt of."""
    return stated_scale(options) or (NO_CT if has_small_limits(options) else "")


def scale_of_rounds(rounds: Iterable[Round]) -> str:
    """That of the first number in these rounds."""
    return next((seen.scale for each in rounds for seen in each.observations if seen.scale), "")


def scale_so_far(run: Run) -> str:
    """The scale of the assay that a later round goes on with, unless it is told of another."""
    return (
        implied_scale(run.settings)
        or scale_of_rounds(reversed(run.earlier))
        or implied_scale(run.design.routine.options)
        or scale_of_model(run.design.model)
    )


def scale_of_files(files: Iterable[Readings]) -> str:
    """Either "ct" or NO_CT, where the files say which or all their numbers are small."""
    numbers = {(each.value, each.entry.scale) for file in files for each in file if isinstance(each.value, float)}
    values, scales = {value for value, _ in numbers}, {scale for _, scale in numbers} - {""}
    if len(scales) == 1:
        return "ct" if scales == {"ct"} else NO_CT
    return NO_CT if not scales and values - _BARE_CODES and max(values) < COMMON_CTS[0] else ""
