"""Facts about common Opentrons labware. A test holds them against Opentrons' own definitions."""

from typing import NamedTuple

LOWEST = 1.0
"""mm above a well's bottom: no tip goes lower."""
COVERED = 1.5
"""mm of liquid that keep such a tip from drawing air."""
ABOVE_THE_CONE = 25.0
"""mm from which a tube's wall is nearly straight."""


class Labware(NamedTuple):
    """A plate or tube rack. Volumes are those of one well, in µL."""

    shape: tuple[int, int]
    capacity: float
    depth: float
    """In mm."""
    dead: float
    """Below COVERED, rounded up."""
    brim: float
    cone: float | None = None
    """Below ABOVE_THE_CONE, in a deeper well."""

    @property
    def levels(self) -> list[tuple[float, float]]:
        """Volumes with their heights. Wells widen upwards, so the liquid never stands below the lines between them."""
        cone = [(self.cone, ABOVE_THE_CONE)] if self.cone else []
        return [(0, 0), (self.dead, COVERED), *cone, (self.brim, self.depth)]


CHOICES = {
    "corning_6_wellplate_16.8ml_flat": Labware((2, 3), 16800, 17.4, 1429, 16851),
    "opentrons_6_tuberack_falcon_50ml_conical": Labware((2, 3), 50000, 112.9, 62, 59547, 9107),
    "corning_12_wellplate_6.9ml_flat": Labware((3, 4), 6900, 17.4, 577, 6867),
    "opentrons_15_tuberack_falcon_15ml_conical": Labware((3, 5), 15000, 118.2, 15, 16464, 1938),
    "corning_24_wellplate_3.4ml_flat": Labware((4, 6), 3400, 17.4, 289, 3472),
    "opentrons_24_tuberack_eppendorf_1.5ml_safelock_snapcap": Labware((4, 6), 1500, 37.8, 10, 1807, 934),
    "opentrons_24_tuberack_eppendorf_2ml_safelock_snapcap": Labware((4, 6), 2000, 39.0, 17, 2395, 1419),
    "corning_48_wellplate_1.6ml_flat": Labware((6, 8), 1600, 17.4, 134, 1616),
    "corning_96_wellplate_360ul_flat": Labware((8, 12), 360, 10.7, 49, 366),
    "opentrons_96_wellplate_200ul_pcr_full_skirt": Labware((8, 12), 200, 14.9, 6, 222),
    "nest_96_wellplate_2ml_deep": Labware((8, 12), 2000, 38.0, 37, 2261, 1414),
    "usascientific_96_wellplate_2.4ml_deep": Labware((8, 12), 2400, 41.3, 11, 2442, 1384),
    "corning_384_wellplate_112ul_flat": Labware((16, 24), 112, 11.4, 12, 115),
    "biorad_384_wellplate_50ul": Labware((16, 24), 50, 9.3, 3, 50),
}
"""What is tried where none is named, in this order. The first of a shape is the usual one."""
LABWARE = CHOICES | {
    "opentrons_6_tuberack_nest_50ml_conical": Labware((2, 3), 50000, 113.1, 38, 59189, 8752),
    "opentrons_15_tuberack_nest_15ml_conical": Labware((3, 5), 15000, 117.8, 6, 16423, 1666),
    "opentrons_24_tuberack_generic_2ml_screwcap": Labware((4, 6), 2000, 42.0, 13, 2188, 1241),
    "opentrons_24_tuberack_nest_1.5ml_screwcap": Labware((4, 6), 1500, 42.6, 7, 1923, 937),
    "opentrons_24_tuberack_nest_1.5ml_snapcap": Labware((4, 6), 1500, 37.9, 10, 1898, 1027),
    "opentrons_24_tuberack_nest_2ml_screwcap": Labware((4, 6), 2000, 43.4, 13, 2277, 1244),
    "opentrons_24_tuberack_nest_2ml_snapcap": Labware((4, 6), 2000, 39.3, 20, 2351, 1408),
    "armadillo_96_wellplate_200ul_pcr_full_skirt": Labware((8, 12), 200, 14.9, 6, 222),
    "biorad_96_wellplate_200ul_pcr": Labware((8, 12), 200, 14.6, 7, 231),
    "nest_96_wellplate_100ul_pcr_full_skirt": Labware((8, 12), 100, 14.7, 7, 218),
    "nest_96_wellplate_200ul_flat": Labware((8, 12), 200, 10.8, 48, 369),
    "thermoscientificnunc_96_wellplate_1300ul": Labware((8, 12), 1300, 29.1, 22, 1319, 1097),
    "thermoscientificnunc_96_wellplate_2000ul": Labware((8, 12), 2000, 41.5, 22, 1937, 1061),
    "appliedbiosystemsmicroamp_384_wellplate_40ul": Labware((16, 24), 40, 9.1, 3, 50),
}
