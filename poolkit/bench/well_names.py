"""The ways in which a person names a well of a run's pool plates."""

import re
from collections.abc import Collection

from poolkit.core.errors import require
from poolkit.core.naming import unmarked
from poolkit.core.run import Run, Well, where
from poolkit.core.text.words import distinct, listing, shorten
from poolkit.core.wells import tidy_well

_ON_A_PLATE = re.compile(r"(?:(?:pool )?(?:plate|rack) *)?([0-9]{1,6}) *[:,/ ] *(.+)", re.IGNORECASE)


class WellNames:
    """ "B3", "plate 2 B3", "2:B3", or the id or barcode of a pool that has one well."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._named: dict[str, list[Well]] = {}
        self._at = {(well.plate, well.well): well for well in run.wells}
        for well in run.wells:
            self._named.setdefault(well.label.casefold(), []).append(well)

    def matches(self, text: str) -> list[Well]:
        """Every well that the text could mean."""
        name = unmarked(text)[0]
        if text != name and text.casefold() != self._run.mark(name).casefold():
            return []
        plates, position = range(1, self._run.plates + 1), name
        if stated := _ON_A_PLATE.fullmatch(name):
            plates, position = range(int(stated[1]), int(stated[1]) + 1), stated[2]
        places = [(plate, tidy_well(position)) for plate in plates]
        found = [*self._named.get(name.casefold(), ()), *(self._at[place] for place in places if place in self._at)]
        return distinct(found)

    def name(self, well: Well) -> str:
        """The shortest way that can mean no other."""
        return where(well, self._run.plates > 1 or self.matches(well.well) != [well])

    def find(self, text: str, among: Collection[Well] = ()) -> Well:
        """The one well that the text means. Where it could be several, only those `among` these count."""
        require(text, "the well is missing.")
        found = self.matches(text)
        require(found, f'the run has no pool or control in "{shorten(text)}". Give a well of the pool plates.')
        found = [well for well in found if well in among] or found
        choices = listing((f'"{where(well, True)}"' for well in found), last="or")
        require(len(found) == 1, f'"{shorten(text)}" could be {choices}. Write it so.')
        return found[0]
