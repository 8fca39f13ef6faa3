"""Lines in or under a table that are no samples: totals, page numbers and remarks."""

import re

from poolkit.tables.contents import is_footer_text, is_rack_well, width
from poolkit.tables.table import Table

_WORDS = re.compile(r"[^\W\d_]{2,}")


def _is_remark(text: str) -> bool:
    return ": " in text or text.endswith(":") or text.startswith(("# ", "* ")) or len(_WORDS.findall(text)) > 3


def footer_rows(table: Table, id_column: int) -> list[int]:
    """The rows that say they are totals or page footers, and the remarks that stand apart under the table."""
    sheet = table.sheet

    def lead(row: int) -> str:
        return next(filter(None, sheet.rows[row]))

    def is_footer(row: int) -> bool:
        text = sheet.cell(row, id_column)
        no_id = not text or text == lead(row) or (text.isdecimal() and width(sheet.rows[row]) == 2)
        return no_id and is_footer_text(lead(row)) and not any(map(is_rack_well, sheet.rows[row]))

    def is_remark(row: int) -> bool:
        return width(sheet.rows[row]) <= 2 and _is_remark(lead(row)) and not any(map(is_rack_well, sheet.rows[row]))

    end = len(table.rows)
    while end > 1 and (is_footer(table.rows[end - 1]) or is_remark(table.rows[end - 1])):
        end -= 1
    body, tail = table.rows[:end], list(table.rows[end:])
    remarks_stand_out = bool(tail) and not any(_is_remark(lead(row)) for row in body)
    while tail and not is_footer(tail[0]):
        apart = not any(sheet.rows[tail[0] - 1]) or width(sheet.rows[tail[0]]) < width(sheet.rows[body[-1]])
        if apart and remarks_stand_out:
            break
        del tail[0]
    # Among the samples, "Sum" or "Total 2" could be an id.
    within = [
        row for row in body if is_footer(row) and (width(sheet.rows[row]) < len(table.titles) or ":" in lead(row))
    ]
    return within + tail
