"""The script that searches for stored codes."""

import json
from collections import Counter
from itertools import combinations

import find_codes


def images(blocks, generators):
    found = {frozenset(block) for block in blocks}
    while True:
        moved = {frozenset(move[point] for point in block) for block in found for move in generators}
        if moved <= found:
            return found
        found |= moved


def times_held(blocks, size):
    return Counter(subset for block in blocks for subset in combinations(sorted(block), size))


def test_it_finds_the_steiner_quadruple_system_on_ten_points(capsys):
    two_cycles = "[[1, 2, 3, 4, 0, 6, 7, 8, 9, 5]]"
    assert find_codes.main(["packing", "--weight", "4", "--overlap", "2", "--generators", two_cycles]) == 0
    entry = json.loads(capsys.readouterr().out)
    blocks = images(entry["blocks"], entry["generators"])
    assert len(blocks) == entry["words"] == 30
    assert times_held(blocks, 3) == Counter(combinations(range(10), 3))


def test_it_finds_a_difference_family_that_needs_a_short_orbit(capsys):
    assert find_codes.main(["family", "--group", "15", "--weight", "3"]) == 0
    blocks = images(json.loads(capsys.readouterr().out)["blocks"], [[*range(1, 15), 0]])
    assert times_held(blocks, 2) == Counter(combinations(range(15), 2))


def test_it_prints_no_family_where_there_is_none(capsys):
    """No triple system on nine points is cyclic."""
    assert find_codes.main(["family", "--group", "9", "--weight", "3", "--steps", "100"]) == 1
    assert capsys.readouterr().out == ""
