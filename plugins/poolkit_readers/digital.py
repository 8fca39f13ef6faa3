"""Digital PCR. A concentration rises with the load, so it is a signal, and 0 copies is a reading like any other."""

from dataclasses import dataclass

from poolkit.plugin import Layout, TableReader

_COPIES = ("conccpul", "conccpμl", "conccopiesul", "conccopiesμl")


@dataclass
class DigitalPcr(TableReader):
    """Digital PCR concentrations as signals: Absolute Q, QIAcuity, QuantaSoft and QX Manager."""

    layouts = (
        Layout(marks=("positives", "lambdacprxn"), value="conc", scale="signal", empty="invalid"),
        Layout(marks=("positives", "dye"), value=_COPIES, scale="signal", empty="invalid", plate="plate"),
        Layout(
            marks=("partitionsvalid",),
            well=("well", ""),
            value=(
                *_COPIES,
                "conccpμldpcrreaction",
                "conccpuldpcrreaction",
                "concentrationcopiesμl",
                "concentrationcopiesul",
            ),
            scale="signal",
            empty="invalid",
            name="samplentccontrol",
            plate=("plateid", "platename"),
        ),
        Layout(
            marks=("accepteddroplets",),
            value=(*_COPIES, "concentration"),
            scale="signal",
            empty="invalid",
            name=("sample", "sampledescription1"),
            target=("target", "assay"),
            dye=("dyenames", "targettype"),
        ),
    )
