"""What a row of the table of options says."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from typing import Any

from poolkit.core.errors import PoolkitError
from poolkit.core.flags import flag_of
from poolkit.core.routine import value_text
from poolkit.core.text.words import shorten
from poolkit.settings.values import Parser


class Stage(Enum):
    """The part of the work that an option shapes. A command or a form of the page takes whole stages."""

    FILES = "Opening files"
    ASSAY = "The assay"
    READING = "Reading the instrument's export"
    CALLING = "From readings to calls"
    CHECKS = "Controls and checks"
    AIM = "What to design for"
    GUARANTEE = "A one-round guarantee"
    LIMITS = "Limits on the design"
    DESIGN = "The design"
    GROUPS = "Samples that belong together or apart"
    BENCH = "The pipette and the sample plates"
    LAYOUT = "Plates and volumes"
    RETEST = "Retests"
    ENDINGS = "When a sample is done"
    REPORTING = "Reporting"
    SIMULATION = "Simulations"
    ESTIMATE = "Estimates"
    RATES = "A table of pools"
    SEASON = "Planning a season"
    CALIBRATION = "A table of past results"


@dataclass(frozen=True)
class Option:
    """An option. Its name is its keyword in Python, its key in an assay file and its field on the page."""

    name: str
    metavar: str
    """What stands for its value after the flag."""

    label: str
    """Its title in a run's summary and on the page."""

    parse: Parser
    help: str
    _: KW_ONLY
    stage: Stage
    default: Any = None
    usual: str = ""
    """What happens without it, where no `default` says so."""

    example: str = ""
    """A value in TOML, for the blank assay file. An option that has one is a key of assay files."""

    inherited: bool = False
    """What one round was decoded with holds for the next, and overrules the workbook's assay file."""

    per_target: bool = False
    """A table [targets.NAME] of an assay file may give one target its own value."""

    is_switch: bool = False
    """Its flag takes no value, and has an opposite that starts with --no-."""

    repeated: bool = False
    """Its flag is given once for each value, and its field takes one on each line."""

    adds_up: bool = False
    """Its values from all sources count, with those of the strongest last."""

    choices: Mapping[str, str] = field(default_factory=dict)
    """The values that the page offers, each with its words."""

    plugin: str = ""
    """The kind of plugin that its specs name."""

    goes_with: str = ""
    """It means nothing apart from this other option, so a source that is overruled on that one loses both."""

    can_be_off: bool = False
    """The empty text turns it off, whatever a weaker source says."""

    shown: str = "{}"
    """Its value in a run's summary."""

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    @property
    def default_text(self) -> str:
        """What happens without it, for help texts and empty fields."""
        return self.usual or ("" if self.default is None else value_text(self.default))

    def checked(self, value: Any) -> Any:
        """The value in the form that the code uses, or an error that names the option."""
        try:
            return self.parse(value)
        except ValueError as error:
            raise PoolkitError(f"{self.flag} {error}.", self.name) from error

    def fact(self, value: Any, target: str = "") -> tuple[str, str]:
        """Its labelled line in a summary."""
        label = f"{self.label}, {shorten(target)}" if target else self.label
        return label, self.shown.format(shorten(value_text(value), 200))
