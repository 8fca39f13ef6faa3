"""A further column or grid of numbers in an export never changes what is read from it."""

import random

import pytest

import poolkit
from helpers import named, shared
from inputs.test_resaved_files import as_text
from plugins.test_exports import EXPORTS, READ
from plugins.test_readers import TRAPS
from poolkit import PoolkitError
from poolkit.plugin import open_document

TITLES = ["", "Extra", "Value", "Result", "Ct", "OD", "Mean", "Ct Mean", "Quantity", "Conc. cp/uL", "Dilution", "Time"]
_MOST_ROWS = 400


def number(rng):
    return f"{rng.uniform(12, 38):.2f}"


def with_column(rng, rows):
    """At one position of every row that reaches it. A row with several cells and no number in it is a heading."""
    title, widest = rng.choice(TITLES[1:]), max(map(len, rows))
    position = rng.choice([0, widest, widest, rng.randrange(widest)])

    def decoy(cells):
        if sum(map(bool, cells)) < 2:
            return ""
        numbers = [cell for cell in cells if poolkit.plugin.is_result(cell)]
        counts_up = [cell.lstrip("0") for cell in numbers[:2]] == ["1", "2"]
        is_row = any(map(poolkit.plugin.tidy_well, cells[:3])) or (numbers and not counts_up)
        return number(rng) if is_row else title

    padded = [[*cells, *[""] * (widest - len(cells))] for cells in rows]
    return [[*cells[:position], decoy(cells), *cells[position:]] for cells in padded]


def with_grid(rng, rows):
    """Before or after everything else, titled in its corner, above it, or not at all."""
    title, in_corner = rng.choice(TITLES), rng.random() < 0.5
    grid = [[title if in_corner else "", *range(1, 13)]]
    grid += [[letter, *(number(rng) for _ in range(12))] for letter in "ABCDEFGH"]
    block = [[], *([] if in_corner else [[title]]), *grid, []]
    return [*block, *rows] if rng.random() < 0.3 else [*rows, *block]


def read(rows):
    readings = poolkit.read_results(named(as_text(rows, "\t")))
    return [(each.entry.well or each.entry.pool, each.value, each.status) for each in readings], readings


def readings_by_target(readings):
    groups = {}
    for each in readings:
        groups.setdefault(each.entry.target, []).append((each.entry.well, each.value, each.status))
    return list(groups.values())


def check(file, seed):
    """Returns how often the file was still read."""
    sheets = open_document(file).sheets
    if len(sheets) != 1 or len(sheets[0].rows) > _MOST_ROWS:
        return 0
    rows, rng, still_read = sheets[0].rows, random.Random(seed), 0
    expected, original = read(rows)
    for add in [with_column, with_grid] * 8:
        changed = add(rng, rows)
        try:
            found, readings = read(changed)
        except PoolkitError as error:
            assert not isinstance(error, poolkit.PluginError)
            continue
        groups = readings_by_target(readings)
        if readings.reader == "grid" and len(groups) == len(readings_by_target(original)) + 1:
            # Grids that are each titled as a result are all passed on, and `decode` makes the user choose.
            assert all(group in groups for group in readings_by_target(original)), as_text(changed).decode()
            assert all(each.entry.target for each in readings)
            continue
        if all(each.entry.verdict for each in readings) and not any(each.entry.verdict for each in original):
            # Cts beside words are a number and its verdict, and the words are still heard.
            assert [each.entry.verdict for each in readings] == [each.entry.text for each in original]
            continue
        assert found == expected, as_text(changed).decode()
        still_read += 1
    return still_read


@pytest.mark.parametrize("first_seed", [0, 7000])
def test_decoys_in_our_own_exports(first_seed):
    files = [named(content) for name, (content, _) in TRAPS.items() if "cut short" not in name] + [
        EXPORTS / name for name in READ
    ]
    assert sum(check(file, seed) for seed, file in enumerate(files, first_seed)) > 300


@pytest.mark.parametrize(
    "text", [",A,Extra,B\n1,0.5,1.3,0.6\n2,0.7,2.4,0.8", ",1,2\nA,0.5,0.7\nExtra,1.3,2.4\nB,0.6,0.8"]
)
def test_a_line_between_a_plates_rows_does_not_cut_the_plate_short(text):
    with pytest.raises(PoolkitError, match='"Extra" stands between the row letters'):
        poolkit.read_results(named(text))


@pytest.mark.slow
def test_decoys_in_real_exports():
    files = [file.with_suffix("").with_suffix("") for file in sorted(shared("data/exports").glob("*/*.expected.csv"))]
    assert sum(check(file, seed) for seed, file in enumerate(files)) > 100
