"""Cells that stand where an id should, and are none: a scanner's words, and ids that a spreadsheet has changed."""

import re
from collections.abc import Callable, Sequence

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Sheet
from poolkit.core.text.words import count, heading_key, listing, shorten
from poolkit.inputs.samples.headings import plate_label
from poolkit.tables.appearance import ShownSheet, has_exponent
from poolkit.tables.contents import has_digit
from poolkit.tables.headings import english_key
from poolkit.tables.spreadsheets import EXACT_DIGITS, Worksheet

_EMPTY = {"notube", "novial", "notrakmate", "nosample", "empty", "emptywell"}
_UNREAD = {"noread", "notread", "nocode", "nobarcode", "noscan", "nodecode", "decodefailure", "unreadable", "readerror"}
_DASHES = re.compile("[-–—]+")
_FILLER = re.compile(r"0{6,}|\?+")
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+E\+?|E\+)[0-9]{2,3}", re.IGNORECASE)
_FORMULA_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NAME\?|NUM!|DIV/0!|##+)")
_TYPED_DIGITS = 4
"""A number with an exponent and no more digits than this was probably typed as an id, such as 12E3."""
_CHANCE_ZEROS = 2
"""So many long barcodes may all end in zeros by chance."""


def is_empty_position(text: str) -> bool:
    """Whether a cell says that there is no tube."""
    return not has_digit(text) and (english_key(text) in _EMPTY or bool(_DASHES.fullmatch(text)))


def is_unread(text: str) -> bool:
    """Whether a cell says that a tube's barcode could not be read."""
    return bool(_FILLER.fullmatch(text)) or (not has_digit(text) and heading_key(text) in _UNREAD)


def is_placeholder(text: str) -> bool:
    """Whether a cell holds a scanner's word instead of an id."""
    return is_empty_position(text) or is_unread(text)


def unread_note(file: str, tubes: Sequence[str]) -> str:
    """The warning that these tubes have no id."""
    return (
        f"{file}: {count(len(tubes), 'tube')} without an id will not be tested: {listing(tubes, 24)}. "
        "Scan again, or type in the id."
    )


def _damage(sheet: Sheet, row: int, column: int) -> str:
    text = sheet.cell(row, column)
    if (row, column) in sheet.dates:
        return f"is the date {text}. The spreadsheet may have changed it"
    if isinstance(sheet, Worksheet) and (row, column) in sheet.rounded:
        return f"{text} is stored as a number, and a spreadsheet loses the digits after the {EXACT_DIGITS}th"
    if _EXPONENT.fullmatch(text):
        return f"{text} is a number that a spreadsheet has rounded, so digits are lost"
    if _FORMULA_ERROR.fullmatch(text):
        return f"is the spreadsheet's error {text}"
    code = sheet.formats.get((row, column), "") if isinstance(sheet, ShownSheet) else ""
    if has_exponent(code) and len(text.rstrip("0")) <= _TYPED_DIGITS:
        return f"{text} is shown with an exponent. The spreadsheet may have made it from an id such as 12E3"
    return ""


def check_undamaged(file: str, sheet: Sheet, cells: Sequence[tuple[int, int]], noun: str = "id") -> None:
    """Refuse ids that a spreadsheet has turned into dates or rounded numbers."""

    def refusal(row: int, damage: str) -> PoolkitError:
        way_out = "Format the column as text and enter it again, or use the export as it was first written."
        return PoolkitError(f"{file}, {sheet.place(row)}: the {noun} {damage}. {way_out}", "samples")

    for row, column in cells:
        if damage := _damage(sheet, row, column):
            raise refusal(row, damage)
    if sheet.name:  # a workbook, unlike text, tells which cells are numbers
        return
    texts = ((sheet.cell(row, column), row) for row, column in cells)
    long = {text: row for text, row in texts if len(text) > EXACT_DIGITS and text.isdecimal() and text[0] != "0"}
    if len(long) > _CHANCE_ZEROS and not any(text[EXACT_DIGITS:].strip("0") for text in long):
        text, row = next(iter(long.items()))
        raise refusal(row, f"{text} and the others have only zeros after {EXACT_DIGITS} digits, so digits are lost")


def _stands_out(text: str, others: Sequence[str]) -> bool:
    """Whether it alone has no digit, or it alone has a space."""
    if len(others) <= 2:
        return False
    return (not has_digit(text) and all(map(has_digit, others))) or (" " in text and " " not in "".join(others))


def doubtful_ids(file: str, ids: Sequence[str], place: Callable[[int], str], headed: bool) -> list[str]:
    """Warnings of ids that may be a heading, a footer or a plate's name."""
    advice = {}
    labels = [index for index, text in enumerate(ids) if " " in text and plate_label([text])]
    if 2 * len(labels) < len(ids):
        advice = dict.fromkeys(labels, "If it names a plate, put it in a plate column.")
    if _stands_out(ids[-1], ids[:-1]):
        advice[len(ids) - 1] = "Remove it if it is none."
    wordy = [index for index, text in enumerate(ids) if not has_digit(text)]
    if len(wordy) == 1 and len(ids) > 3 and (headed or wordy != [0]):
        advice.setdefault(wordy[0], "Remove it if it is none.")
    if not headed and _stands_out(ids[0], ids[1:]):
        advice.setdefault(0, 'If it is a heading, change it to "sample".')
    notes = []
    for words in dict.fromkeys(advice.values()):
        found = sorted(index for index in advice if advice[index] == words)
        named = listing(f'"{shorten(ids[index])}"' for index in found)
        taken = "was taken as a sample" if len(found) == 1 else "were taken as samples"
        notes.append(f"{file}, {place(found[0])}: {named} {taken}. {words}")
    return notes
