"""What the tests of deviations share."""

import io

import numpy as np
from openpyxl import load_workbook

import poolkit
from helpers import design_of, named


def dorfman(**layout):
    """S01 to S03 in P01 (A1), S04 to S06 in P02 (B1), S07 to S09 in P03 (C1)."""
    return poolkit.lay_out(design_of(np.kron(np.eye(3), np.ones((3, 1)))), **layout)


def saved(run, change=lambda book: None):
    poolkit.write_workbook(run, stream := io.BytesIO())
    book = load_workbook(stream)
    change(book)
    book.save(stream := io.BytesIO())
    return named(stream.getvalue(), "run.xlsx")


def enter(book, *rows):
    sheet = book["Deviations"]
    top = next(cell.row for cell in sheet["A"] if cell.value == "What happened")
    for row, cells in enumerate(rows, start=top + 1):
        for column, value in enumerate(cells, start=1):
            sheet.cell(row, column, value)


NEGATIVE = dict.fromkeys(("P01", "P02", "P03"), "negative")
