"""Simulates the protocols in a folder, and writes what they did and what Opentrons knows of some labware.

It runs in the Python that has `opentrons`: `python opentrons_recorder.py FOLDER LOAD_NAME...` writes
FOLDER/record.json. Liquid levels come from the well geometry in Opentrons' newest definitions.
"""

import json
import sys
from functools import cache
from pathlib import Path

from opentrons import protocol_api, simulate
from opentrons.protocol_engine.state.inner_well_math_utils import find_volume_inner_well_geometry
from opentrons_shared_data import get_shared_data_root
from opentrons_shared_data.labware.labware_definition import labware_definition_type_adapter

LONGEST_OVERLAP = 11.5
"""mm of a tip that a nozzle covers: the most in the definitions of these pipettes."""
events = []


@cache
def facts(load_name):
    """A well's volume at every half millimetre, and what else the definition says."""
    versions = (get_shared_data_root() / "labware/definitions/2" / load_name).glob("*.json")
    newest = max(versions, key=lambda path: int(path.stem))
    definition = labware_definition_type_adapter.validate_json(newest.read_text("utf-8"))
    (geometry,) = definition.innerLabwareGeometry.values()
    depth = max(section.topHeight for section in geometry.sections)
    heights = [*(step / 2 for step in range(1, int(2 * depth))), depth]
    return {
        "shape": [len(definition.ordering[0]), len(definition.ordering)],
        "capacity": definition.wells["A1"].totalLiquidVolume,
        "heights": [0, *heights],
        "volumes": [0, *(find_volume_inner_well_geometry(height, geometry) for height in heights)],
    }


def liquid_event(pipette, volume, location):
    """The wells are those that lie under the nozzles, which are 9 mm apart."""
    first = location.labware.as_well()
    column = next(each for each in first.parent.columns() if first in each)
    offsets = {round(first.top().point.y - well.top().point.y): well.well_name for well in column[::-1]}
    return {
        "plate": first.parent.name,
        "labware": first.parent.load_name,
        "wells": [offsets[9 * nozzle] for nozzle in range(pipette.active_channels)],
        "volume": volume,
        "height": location.point.z - first.bottom().point.z,
    }


def tip_event(pipette):
    """`reach` is how far a tip stands out from its nozzle."""
    reach = pipette.tip_racks[0].tip_length - LONGEST_OVERLAP
    return {"pipette": pipette.name, "tips": pipette.active_channels, "reach": reach}


def record(owner, name, describe):
    original = getattr(owner, name)

    def recorded(self, *arguments):
        events.append({"did": name, **describe(self, *arguments)})
        return original(self, *arguments)

    setattr(owner, name, recorded)


def simulated(path):
    events.clear()
    error = ""
    try:
        with path.open() as file:
            simulate.format_runlog(simulate.simulate(file, path.name)[0])
    except Exception as failure:
        error = str(failure)
    return {"events": list(events), "error": error}


def main(folder, *load_names):
    record(protocol_api.InstrumentContext, "aspirate", liquid_event)
    record(protocol_api.InstrumentContext, "dispense", liquid_event)
    record(protocol_api.InstrumentContext, "pick_up_tip", tip_event)
    record(protocol_api.InstrumentContext, "drop_tip", lambda pipette: {})
    record(protocol_api.ProtocolContext, "pause", lambda protocol, text: {"text": text})
    record(protocol_api.ProtocolContext, "comment", lambda protocol, text: {"text": text})
    record(protocol_api.ProtocolContext, "move_labware", lambda protocol, labware, place: {"text": labware.name})
    runs = {path.stem: simulated(path) for path in sorted(Path(folder).glob("*.py"))}
    labware = {name: facts(name) for name in load_names}
    Path(folder, "record.json").write_text(json.dumps({"runs": runs, "labware": labware}), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
