"""The built-in outcome models and noise."""

from poolkit.plugin import Register, hookimpl
from poolkit_models.counting import Agt, Ggt, Sgt
from poolkit_models.ct import Ct
from poolkit_models.noise import Dilution, Dropout, Errors, NoNoise, PoolSize
from poolkit_models.signal import Signal
from poolkit_models.table import Table


@hookimpl
def register_models(register: Register) -> None:
    register("agt", Agt)
    register("sgt", Sgt)
    register("ggt", Ggt)
    register("ct", Ct)
    register("signal", Signal)
    register("table", Table)


@hookimpl
def register_noises(register: Register) -> None:
    register("errors", Errors)
    register("dilution", Dilution)
    register("dropout", Dropout)
    register("pool-size", PoolSize)
    register("none", NoNoise)
