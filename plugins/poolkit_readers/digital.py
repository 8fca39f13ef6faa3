"""Digital PCR. A concentration rises with the load, so it is a signal, and 0 copies is a reading like any other."""

from dataclasses import dataclass
from functools import partial

from poolkit.plugin import Layout, TableReader

_COPIES = "<copies per volume>"
_OF_QIACUITY = ("conccpμldpcrreaction", "conccpuldpcrreaction")
_layout = partial(Layout, scale="signal", empty="invalid")


@dataclass
class DigitalPcr(TableReader):
    """Digital PCR concentrations as signals: Absolute Q, QIAcuity, QuantaSoft and QX Manager."""

    layouts = (
        _layout(marks=("positives", "lambdacprxn"), value="conc"),
        _layout(marks=("positives", "dye"), value=_COPIES, plate="plate"),
        _layout(
            marks=("partitionsvalid",),
            well=("well", ""),
            value=(_COPIES, *_OF_QIACUITY),
            name="samplentccontrol",
            plate=("plateid", "platename"),
        ),
        _layout(
            marks=("accepteddroplets",),
            value=(_COPIES, "concentration"),
            name=("sample", "sampledescription1"),
            target=("target", "assay"),
            dye=("dyenames", "targettype"),
        ),
    )
