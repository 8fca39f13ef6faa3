"""The built-in writers."""

from poolkit.plugin import Register, hookimpl
from poolkit_writers.hl7 import Hl7
from poolkit_writers.lims import Lims


@hookimpl
def register_writers(register: Register) -> None:
    register("lims", Lims)
    register("hl7", Hl7)
