"""The Deviations sheet, on which people say what really happened. The sheet itself is the record."""

from collections.abc import Sequence

from poolkit.core.deviations import ADDED, CLOSED, DROPPED, KINDS, MISSED, RENAMED, SPILLED, Deviation
from poolkit.core.errors import require
from poolkit.core.text.words import listing, shorten
from poolkit.inputs.run_sheets import DEVIATION_TITLES, DEVIATIONS_SHEET
from poolkit.reports.xlsx import Book, Page
from poolkit.tables.table import Table

_HELP = {
    DROPPED: "It went into none of its pools, as when its tube leaked. It will be a retest.",
    MISSED: "It did not go into one of its wells. Give that well, such as B3 or plate 2 B3.",
    ADDED: "It went into a well not its own. Give that well. A wrong tube in one round is missed and added.",
    SPILLED: "Under Well, give what was lost: P07, B3, column 3, plate 2 row B, sample plate 1 column 3 or stroke 12.",
    CLOSED: "It can have no further test, as when it has run out. Unless found positive, it is inconclusive.",
    RENAMED: "Its id was wrong in ALL rounds. Give the true one. For two swapped tubes, rename both.",
}
_STEMS = {"drop": DROPPED, "rename": RENAMED, "miss": MISSED, "add": ADDED, "close": CLOSED, "spill": SPILLED}
_WORDS = {kind: kind for kind in KINDS} | _STEMS | {"spilt": SPILLED}
_BLANK_ROWS = 20


def write_deviations(book: Book, deviations: Sequence[Deviation]) -> None:
    """Write the Deviations sheet: a row for each deviation, and blank rows to fill in."""
    page = Page(book, DEVIATIONS_SHEET, [17, 26, 28, 38], landscape=False)
    page.add_title(
        DEVIATIONS_SHEET, "A row for each thing that went otherwise. Save, and decoding uses what really happened."
    )
    for kind, text in _HELP.items():
        page.add([(kind, "label"), (text, "note")])
    page.add(height=8)
    page.add_header(DEVIATION_TITLES)
    top = page.rows
    for each in deviations:
        page.add_wrapped([(text, "entry") for text in (each.kind, each.sample, each.detail, each.note)], 22)
    for _ in range(_BLANK_ROWS):
        page.add([(None, "entry")] * len(DEVIATION_TITLES), 22)
    page.add_menu(_HELP, range(top, page.rows), range(1))


def read_deviations(file: str, table: Table) -> dict[str, Deviation]:
    """Each row's deviation, by the row as a message names it."""
    sheet, found = table.sheet, {}
    for row in range(table.header + 1, len(sheet.rows)):
        if any(sheet.rows[row]):
            word, sample, detail, note = (table.cell(row, title) for title in DEVIATION_TITLES)
            place = f"{file}, {sheet.place(row)}"
            require(
                word.casefold() in _WORDS,
                f'{place}: under "{DEVIATION_TITLES[0]}" write {listing(KINDS, last="or")}, not "{shorten(word)}". '
                "Or empty the row.",
            )
            found[place] = Deviation(_WORDS[word.casefold()], sample, detail, " ".join(note.split()))
    return found
