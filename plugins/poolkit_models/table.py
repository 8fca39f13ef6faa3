"""A model read from a calibration sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from poolkit.plugin import OutcomeModel, open_document, parse_number

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")


@dataclass
class Table(OutcomeModel):
    """Outcome probabilities by number of positives, from a sheet. The last row also stands for any more positives.

    The sheet is copied into `rows`, so the spec that a workbook stores needs no file.
    """

    file: Annotated[Path | None, "a csv or xlsx: a column of positives (0, 1, ...), then one for each outcome"] = None
    rows: Annotated[str | None, "the same table inline: negative/positive|0.99/0.01|0.05/0.95"] = None

    def __post_init__(self) -> None:
        if (self.file is None) == (self.rows is None):
            raise ValueError("it needs either file=... or rows=...")
        if self.file is not None:
            lines = _read_sheet(self.file)
        else:
            lines = [(f"row {i + 1}", line.split("/")) for i, line in enumerate(str(self.rows).split("|"))]
        heading_place, heading = lines[0]
        self.outcomes = _outcomes(heading_place, heading)
        self._table = [_probabilities(place, cells, len(self.outcomes)) for place, cells in lines[1:]]
        if len(self._table) < 2:
            raise ValueError(f"{heading_place}: the table needs rows for 0 positives and for 1 at least")
        self.file = None
        written = ["/".join(f"{chance:.12g}" for chance in row) for row in self._table]
        self.rows = "|".join(["/".join(self.outcomes), *written])

    def likelihood(self, positives: int, size: int, total: int) -> Sequence[float]:
        return self._table[min(positives, len(self._table) - 1)]


def _is_notes(title: str, cells: list[str]) -> bool:
    """Whether a column is headed as notes, or holds no number at all."""
    numbers = (parse_number(cell.strip("%+>=≥ "), small=True) for cell in cells)
    return title.casefold() in _NOTES or all(number is None for number in numbers)


def _read_sheet(file: Path) -> list[tuple[str, list[str]]]:
    """The heading and the rows, each with its place and without the column of counts or any of notes."""
    sheet = open_document(file).sheets[0]
    filled = [row for row, cells in enumerate(sheet.rows) if sum(map(bool, cells)) > 2]
    rows = [row for row in range(filled[0], len(sheet.rows)) if any(sheet.rows[row])] if filled else []
    used = [
        column
        for column, title in enumerate(sheet.rows[rows[0]] if rows else [])
        if title and not _is_notes(title, [sheet.cell(row, column) for row in rows[1:]])
    ]
    if not used:
        raise ValueError(f"{file.name}: it needs a column of positives (0, 1, ...), then a column for each outcome")
    first, *columns = used
    for expected, row in enumerate(rows[1:]):
        if parse_number(sheet.cell(row, first).strip("+>=≥ ")) != expected:
            found = sheet.cell(row, first)
            raise ValueError(f'{file.name}, {sheet.place(row)}: expected {expected} positives here, not "{found}"')
    return [(f"{file.name}, {sheet.place(row)}", [sheet.cell(row, column) for column in columns]) for row in rows]


def _outcomes(place: str, heading: list[str]) -> tuple[str, ...]:
    outcomes = tuple(word.strip() for word in heading)
    if len({word.casefold() for word in outcomes if word}) < max(2, len(outcomes)):
        raise ValueError(f"{place}: it needs two or more outcomes, each with its own name")
    if any(mark in word for word in outcomes for mark in '/|=,"'):
        raise ValueError(f"{place}: an outcome's name cannot hold / | = , or a quotation mark")
    return outcomes


def _probabilities(place: str, cells: list[str], outcomes: int) -> list[float]:
    row = []
    for cell in cells:
        number = parse_number(cell.strip("% "), small=True)
        if number is None or number < 0:
            raise ValueError(f'{place}: "{cell}" is not a probability')
        row.append(number / 100 if "%" in cell else number)
    if len(row) != outcomes or abs(sum(row) - 1) > 0.011:
        raise ValueError(f"{place}: it needs {outcomes} probabilities that sum to 1; these sum to {sum(row):g}")
    return row if abs(sum(row) - 1) < 1e-9 else [value / sum(row) for value in row]
