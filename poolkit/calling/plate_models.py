"""A model of numbers on each plate's own scale, for models that take theirs from the controls.

A round keeps what its controls read, as observations without a pool. So its numbers mean the same in every later round.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

from poolkit.calling.background import without_odd_wells
from poolkit.core.errors import PluginError, PoolkitError
from poolkit.core.models import QuantitativeModel
from poolkit.core.run import Observation, Round
from poolkit.registry.catalogue import blaming, describe
from poolkit.registry.specs import resolve

NO_NUMBER = {"negative": 0.0, "positive": math.inf}
"""What a model is told of a control that read as it should, without a number: nothing at all, or an overflow."""


class NoScaleError(PoolkitError):
    """The model cannot take a scale from this plate."""


def fit_plate(
    model: QuantitativeModel, negative: Sequence[float], positive: Sequence[float], pools: Sequence[float]
) -> QuantitativeModel:
    """What the model's `for_plate` gives, checked."""
    with blaming(model):
        try:
            fitted = model.for_plate(negative, positive, without_odd_wells(negative, pools))
        except ValueError as error:
            raise NoScaleError(str(error).rstrip("."), "model") from None
    if not isinstance(fitted, QuantitativeModel) or fitted.lod is None or not math.isfinite(fitted.lod):
        raise PluginError(f"{describe(model)} must give a model with a detection limit (lod) from for_plate.")
    return fitted


def _plate_of(seen: Observation) -> str:
    return seen.where.rpartition(" ")[0]


def _fit_again(model: QuantitativeModel, plate: Sequence[Observation]) -> QuantitativeModel | None:
    """None for a plate that gives no scale, as when it was read in words or under another model."""
    controls: dict[str, list[float]] = {"negative": [], "positive": []}
    for seen in plate:
        if not seen.pool:
            controls[seen.outcome].append(NO_NUMBER[seen.outcome] if seen.value is None else seen.value)
    pools = [seen.value for seen in plate if seen.pool and seen.value is not None]
    if pools:
        with suppress(NoScaleError):
            return fit_plate(model, controls["negative"], controls["positive"], pools)
    return None


def _read_with(model: QuantitativeModel, following: Sequence[Round]) -> QuantitativeModel | None:
    """The model as a round was read with it, which the next round's design records. None if it was another one."""
    if not following:
        return model
    with suppress(PoolkitError):
        earlier = resolve("model", following[0].design.model)
        if isinstance(earlier, type(model)):
            return earlier
    return None


def models_of_wells(
    model: QuantitativeModel, rounds: Sequence[Round], index: int, target: str
) -> list[QuantitativeModel | None]:
    """The model for each of one round's observations of a pool; None where its number has no scale."""
    own = [seen for seen in rounds[index].observations if seen.target == target]
    plates: dict[str, list[Observation]] = {}
    for seen in own:
        plates.setdefault(_plate_of(seen), []).append(seen)
    reader = _read_with(model, rounds[index + 1 :])
    fitted = {name: _fit_again(reader, plate) if reader else None for name, plate in plates.items()}
    return [fitted[_plate_of(seen)] for seen in own if seen.pool]
