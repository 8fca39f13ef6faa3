"""Where a table begins and ends: telling its own rows from headings, footers and the next table."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import dropwhile

from poolkit.core.formats import Sheet
from poolkit.core.text.numbers import is_number
from poolkit.tables.cells import is_result, result_word
from poolkit.tables.contents import has_digit, is_footer_text, is_rack_well, width

_POOL = re.compile(r"(R\d+)?P\d{2,}", re.IGNORECASE)
_ROW_LETTER = re.compile("[A-P]")
_CLOSING = re.compile(r"((analysis|run|instrument) )?(parameters|settings|summary|statistics):?", re.IGNORECASE)


@lru_cache(4096)
def _is_key(text: str) -> bool:
    return is_rack_well(text) or bool(_POOL.fullmatch(text))


def _shape(cells: Sequence[str]) -> list[tuple[int, bool]]:
    """The columns that have digits, and whether each is a number."""
    return [(column, is_number(text)) for column, text in enumerate(cells) if has_digit(text)]


def is_data_row(sheet: Sheet, row: int) -> bool:
    """Whether a row is one of several alike, and so no heading, whatever words it has.

    It starts with a well, a pool or a row's letter as its neighbour does, or it stands under a full row and has its
    numbers where its neighbour has them.
    """
    cells, above = sheet.rows[row], sheet.rows[row - 1] if row else []
    first = next((column for column, text in enumerate(cells) if text), 0)
    own, *neighbours = (sheet.cell(each, first) for each in (row, row - 1, row + 1))
    if any(is_kind(own) and any(map(is_kind, neighbours)) for is_kind in (_is_key, _ROW_LETTER.fullmatch)):
        return True
    shape = _shape(cells)
    is_alike = shape in map(_shape, (above, *sheet.rows[row + 1 : row + 2]))
    return is_alike and any(number for _, number in shape) and width(above) >= width(cells)


def _begins_another(sheet: Sheet, row: int) -> bool:
    """Whether a row is the title of a closing block, or the heading of another table."""
    texts = [text for text in sheet.rows[row] if text]
    if len(texts) == 1:
        return bool(_CLOSING.fullmatch(texts[0]))
    stands_apart = width(sheet.rows[row - 1]) < 2
    all_words = not any(is_result(text) or result_word(text) or _is_key(text) for text in texts)
    has_rows = width(sheet.rows[row + 1]) > 1 if row + 1 < len(sheet.rows) else False
    return stands_apart and all_words and has_rows and len(texts) > 3


def own_rows(sheet: Sheet, rows: list[int]) -> list[int]:
    """Of the filled rows under a heading, those that are neither footers nor another table's.

    Only a table of wells or pools shows this, and no row that names one is ever left out.
    """
    columns = sorted({column for row in rows[:3] for column, text in enumerate(sheet.rows[row]) if _is_key(text)})
    if not columns:
        return rows
    keyless = rows
    for column in columns:
        keyless = [row for row in keyless if not _is_key(sheet.cell(row, column))]
    last = max(set(rows).difference(keyless))
    tail = [row for row in keyless if row > last]
    foreign = set(dropwhile(lambda row: not _begins_another(sheet, row), tail))
    foreign.update(row for row in keyless if is_footer_text(next(filter(None, sheet.rows[row]))))
    return [row for row in rows if row not in foreign]
