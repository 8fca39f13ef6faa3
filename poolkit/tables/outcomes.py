"""From a parsed cell to an outcome: the one rule for `decode`, `prevalence` and `calibrate`."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from poolkit.core.cts import CT_CUTOFFS_IN_WORDS, EARLIEST_CT, LATEST_CT, USUAL_CUTOFF, are_ct_cutoffs
from poolkit.core.errors import PoolkitError, require
from poolkit.core.flags import flag_of
from poolkit.core.readings import Entry, Reading, origin
from poolkit.core.routine import value_text
from poolkit.core.text.words import heading_key, listing, same_word, shorten
from poolkit.tables.cells import is_lower_bound, own_words, result_word
from poolkit.tables.phrases import is_graded

YES_OR_NO = ("negative", "positive")
NOT_A_CT = f"is not a Ct from {EARLIEST_CT} to {LATEST_CT}. Write Undetermined where nothing was detected."
_UNDETERMINED = {"undetermined", "undet", "und"}


@dataclass(frozen=True)
class CellRule:
    """What the cells of one column of results mean."""

    outcomes: tuple[str, ...] = YES_OR_NO
    scale: str = ""
    """What its numbers measure: "ct", "signal" or "falling". Without a scale they are codes."""

    cutoffs: tuple[float, ...] = ()
    """One between each two outcomes. Without them, a measured number is no result."""

    codes: tuple[int, ...] = (0, 1)
    """The outcomes that 0, 1, ... stand for."""

    undetermined_is_unclear: bool = False
    """As `has_own_word_for_negative` found."""

    bounds_are_unclear: bool = False
    """A bound such as <20 is no result if the cut-off lies within it. Otherwise it is the file's way to say nothing."""

    def among(self, column: Iterable[Reading], *, cutoff_is_stated: bool) -> "CellRule":
        """The rule for a column with these cells.

        A bound is taken at its word where the user stated the cut-off, or the column has a word for nothing found.
        """
        return replace(self, bounds_are_unclear=cutoff_is_stated or any(map(_says_nothing_found, column)))

    def doubts_bound(self, reading: Reading) -> bool:
        """Whether a cell is a bound that leaves room for a positive, and so is no result."""
        return reading.limit is not None and self._could_be_positive(reading, reading.limit)

    def outcome(self, reading: Reading) -> int | None:
        """The index of a cell's outcome, or None for no result. For any other cell, an error says what it is not."""
        text = reading.entry.text
        own = [index for index, word in enumerate(self.outcomes) if same_word(word, text)]
        voided = reading.status == "omitted" or result_word(reading.entry.verdict) == "invalid"
        if own and not voided and not same_word(text, "inconclusive"):
            return own[0]
        if isinstance(reading.value, str):
            return self._of_word(text if len(self.outcomes) > 2 and is_graded(text) else reading.value, text)
        if reading.value is not None:
            return self._of_number(reading.value, reading)
        return self._without_a_value(reading)

    def _of_word(self, word: str, text: str) -> int:
        for index, outcome in enumerate(self.outcomes):
            if same_word(outcome, word):
                return index
        if word == "negative" or (word == "positive" and len(self.outcomes) == 2):
            return YES_OR_NO.index(word)
        raise PoolkitError(
            f"is not an outcome of this model, which has {listing(self.outcomes)}. Correct it, leave it empty, or "
            f'choose another --model. For a word of your own, give --word "{shorten(text)}=MEANING", '
            "with an outcome, suspect or invalid as its meaning.",
            "word",
        )

    def _of_number(self, number: float, reading: Reading) -> int | None:
        if not self.scale:
            is_code = number in range(len(self.codes))
            require(is_code, f"is not one of the codes 0 to {len(self.codes) - 1}.")
            return self.codes[int(number)]
        if self.scale == "ct":
            # An instrument does report the odd Ct of 2, and that well showed something. In a typed table it is a slip.
            is_ct = (number >= EARLIEST_CT or (number > 0 and not reading.typed)) and number <= LATEST_CT
            require(is_ct, NOT_A_CT)
        if not self.cutoffs:
            return None
        return sum(number >= cutoff if self.scale == "signal" else number < cutoff for cutoff in self.cutoffs)

    def _could_be_positive(self, reading: Reading, limit: float) -> bool:
        """Whether a bound on the negative side leaves room for a value on the other side of the cut-off."""
        rising = self.scale == "signal"
        if not (self.bounds_are_unclear and self.scale) or is_lower_bound(reading.entry.text) == rising:
            return False
        if not self.cutoffs:
            return rising or (self.scale == "ct" and limit < USUAL_CUTOFF)
        return limit > self.cutoffs[0] if rising else limit < self.cutoffs[0]

    def _without_a_value(self, reading: Reading) -> int | None:
        if self.doubts_bound(reading):
            return None
        if reading.limit is not None and self.scale == "signal" and not is_lower_bound(reading.entry.text):
            return 0
        is_above_range = reading.status == "overflow" or (
            reading.status == "undetected" and is_lower_bound(reading.entry.text)
        )
        if is_above_range and self.scale == "signal":
            return len(self.outcomes) - 1
        if reading.status != "undetected" or (self.undetermined_is_unclear and _is_undetermined(reading)):
            return None
        return 0 if is_above_range or self.scale != "falling" else None  # a falling signal is low when positive


@contextmanager
def naming_the_cell(file: str, entry: Entry, whose: str = "") -> Iterator[None]:
    """Put the file, the place and the cell's text before what an error says of the cell."""
    try:
        yield
    except PoolkitError as error:
        cell = f'"{shorten(entry.text)}" for {whose}' if whose else f'"{shorten(entry.text)}"'
        raise PoolkitError(f"{origin(file, entry)}: {cell} {error}", error.field or "results") from None


def _is_undetermined(reading: Reading) -> bool:
    return reading.typed and heading_key(reading.entry.text) in _UNDETERMINED


def has_own_word_for_negative(readings: Iterable[Reading]) -> bool:
    """Whether a column without a scale says "negative" in some other way than with Undetermined.

    That is a qPCR's word for no Ct, but then it is a person's for inconclusive.
    """
    return any(
        reading.value in ("negative", 0) or (reading.status == "undetected" and not _is_undetermined(reading))
        for reading in readings
    )


def _says_nothing_found(reading: Reading) -> bool:
    return reading.limit is None and (reading.status == "undetected" or reading.value == "negative")


def checked_words(given: Sequence[str] | None, outcomes: Sequence[str]) -> dict[str, str]:
    """The lab's own words, each of which must stand for an outcome or for a word that poolkit knows."""
    words = own_words(given)
    for word, meaning in words.items():
        require(
            result_word(meaning) or any(same_word(meaning, outcome) for outcome in outcomes),
            f'--word: "{shorten(word)}" cannot stand for "{shorten(meaning)}". Choose '
            f"{listing([*outcomes, 'suspect', 'invalid'], last='or')}.",
            "word",
        )
    return words


def require_ct_cutoffs(cutoffs: Sequence[float], place: str, source: str = "", option: str = "cutoff") -> None:
    """Refuse a cut-off that cannot be meant for the Cts in a place. `source` is empty for one that was given."""
    named = f"the {option} {value_text(cutoffs)} of {source}" if source else f"{flag_of(option)} {value_text(cutoffs)}"
    require(
        are_ct_cutoffs(cutoffs),
        f"{place}: these numbers are Ct values, and {named} cannot be meant for them. Give a {flag_of(option)} "
        f"{CT_CUTOFFS_IN_WORDS}, or --scale signal if they are signals.",
        option,
    )
