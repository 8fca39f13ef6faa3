"""The built-in exporters."""

from poolkit.plugin import Register, hookimpl
from poolkit_exporters.bench_sheet import BenchSheet
from poolkit_exporters.echo import Echo
from poolkit_exporters.labels import Labels
from poolkit_exporters.opentrons import Opentrons
from poolkit_exporters.plate_setups import CfxSetup, QuantStudioSetup
from poolkit_exporters.tables import Matrix, Transfers
from poolkit_exporters.tecan import Tecan


@hookimpl
def register_exporters(register: Register) -> None:
    register("matrix", Matrix)
    register("transfers", Transfers)
    register("echo", Echo)
    register("tecan", Tecan)
    register("opentrons", Opentrons)
    register("quantstudio", QuantStudioSetup)
    register("cfx", CfxSetup)
    register("labels", Labels)
    register("bench-sheet", BenchSheet)
