"""What the cells of a row or a column look like."""

import re
from collections.abc import Sequence

from poolkit.core.formats import Sheet
from poolkit.core.wells import PLATE_SHAPES, well_position
from poolkit.tables.languages import in_english

_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}(?:[ T].*)?|\d{1,2}:\d\d.*")
_MEASURE = re.compile(r"-?\d{1,3}|-?\d+[.,]\d+")
_DIGIT = re.compile(r"\d")
_THINGS = r"(?:samples?|specimens?|records?|rows?|tubes?|items?|entries)"
_FOOTER = re.compile(
    rf"(?:(?:grand |sub)?total|sum|count|number of)(?: (?:number |no\.? )?(?:of )?{_THINGS})?"
    rf"(?: ?[:=].*| [0-9]+ {_THINGS}| [0-9]+)?"
    rf"|\(?[0-9]+ {_THINGS}(?: [a-z ]+)?\)?\.?"
    r"|(?:printed|generated|exported|created)(?::| on| by| at| am| le| el| em| il| [0-9]).*"
    r"|page [0-9]+ ?(?:of|/|von|sur|de|di) ?[0-9]+"
    r"|\W*end of (?:report|list|file|data)\W*"
)
_FIRST_WORD = re.compile(r"[^\W\d_]+")
_LONGEST = 200


def width(cells: Sequence[str]) -> int:
    """How many cells are filled."""
    return sum(map(bool, cells))


def filled_rows(sheet: Sheet) -> list[int]:
    """The rows that hold anything."""
    return [row for row, cells in enumerate(sheet.rows) if any(cells)]


def has_digit(text: str) -> bool:
    """Whether there is a digit anywhere in the text."""
    return bool(_DIGIT.search(text))


def is_date(text: str) -> bool:
    """Whether text looks like a date or a time of day."""
    return bool(_DATE_OR_TIME.fullmatch(text))


def is_rack_well(text: str) -> bool:
    """Whether text is a well of a rack of up to 384, which an id such as S1 is not."""
    position = well_position(text)
    rows, columns = PLATE_SHAPES[384]
    return position is not None and position[0] < rows and position[1] < columns


def is_footer_text(text: str) -> bool:
    """Whether text is a total, a page number or the like."""
    if len(text) > _LONGEST or not (" " in text or ":" in text or text.isalpha()):
        return False
    words = _FIRST_WORD.sub(lambda word: in_english(word[0]), text, count=1)
    return bool(_FOOTER.fullmatch(words.casefold()))


def mostly(flags: Sequence[object]) -> bool:
    """Whether more than half are true."""
    return 2 * sum(map(bool, flags)) > len(flags)


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column is just 1, 2, 3, ..."""
    return len(cells) > 1 and all(text == str(number) for number, text in enumerate(cells, start=1))


def are_codes(cells: Sequence[str]) -> bool:
    """Whether a column could be specimen numbers or barcodes: they differ, and are no words, dates or measures."""
    codes = {text for text in cells if has_digit(text) and not is_date(text) and not _MEASURE.fullmatch(text)}
    return 2 * len(codes) > len(cells)
