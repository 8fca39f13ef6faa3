"""The built-in readers. A file goes to the first that recognises it."""

from poolkit.plugin import Register, hookimpl
from poolkit_readers.agilent import AriaMx, MxPro
from poolkit_readers.digital import DigitalPcr
from poolkit_readers.gen5 import Gen5
from poolkit_readers.genexpert import GeneXpert
from poolkit_readers.mic import Mic
from poolkit_readers.plain_grid import PlainGrid
from poolkit_readers.plain_list import PlainList
from poolkit_readers.plate_readers import Bmg, EnVision, SkanIt
from poolkit_readers.qpcr import AppliedBiosystems, Cfx, Eco, Iq5, LightCycler, RotorGene
from poolkit_readers.rdml import Rdml
from poolkit_readers.realplex import Realplex
from poolkit_readers.softmax import SoftMax
from poolkit_readers.tecan import Tecan
from poolkit_readers.unsupported import Unsupported


@hookimpl
def register_readers(register: Register) -> None:
    register("unsupported", Unsupported)
    register("rdml", Rdml)
    register("softmax", SoftMax)
    register("dpcr", DigitalPcr)
    register("genexpert", GeneXpert)
    register("mic", Mic)
    register("ariamx", AriaMx)
    register("mxpro", MxPro)
    register("realplex", Realplex)
    register("iq5", Iq5)
    register("cfx", Cfx)
    register("eco", Eco)
    register("lightcycler", LightCycler)
    register("rotor-gene", RotorGene)
    register("abi", AppliedBiosystems)
    register("gen5", Gen5)
    register("envision", EnVision)
    register("skanit", SkanIt)
    register("tecan", Tecan)
    register("bmg", Bmg)
    register("list", PlainList)
    register("grid", PlainGrid)
