"""The built-in readers."""

from poolkit.plugin import Register, hookimpl
from poolkit_readers.plain import PlainGrid, PlainList
from poolkit_readers.plate_readers import Bmg, Gen5, Tecan
from poolkit_readers.qpcr import AppliedBiosystems, Cfx, LightCycler, RotorGene
from poolkit_readers.rdml import Rdml
from poolkit_readers.softmax import SoftMax


@hookimpl
def register_readers(register: Register) -> None:
    register("rdml", Rdml)
    register("softmax", SoftMax)
    register("cfx", Cfx)
    register("lightcycler", LightCycler)
    register("rotor-gene", RotorGene)
    register("abi", AppliedBiosystems)
    register("gen5", Gen5)
    register("tecan", Tecan)
    register("bmg", Bmg)
    register("list", PlainList)
    register("grid", PlainGrid)
