"""The scripts that search for stored codes."""

import json
import os
import subprocess
import sys
from collections import Counter
from itertools import combinations

import find_codes

from helpers import ROOT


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


def tried_groups(*commands):
    """The entries that try_groups.py prints. It runs uncompiled, which is quicker for searches this small."""
    script = (
        "import sys; sys.path.append('.'); import try_groups\nfor each in sys.argv[1:]: try_groups.main(each.split())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *commands],
        cwd=ROOT / "benchmarks",
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_random_groups_lead_to_a_separable_code_and_to_the_fano_plane():
    separable, packing = tried_groups(
        "separable --pools 8 --orders 3 42 --draws 100 --budget 5000 --seeds 0 11",
        "packing --pools 7 --weight 3 --overlap 1 --orders 3 21 --draws 100 --budget 30 --seeds 0 3",
    )
    words = images(separable["blocks"], separable["generators"])
    unions = [one | other for one, other in combinations([frozenset(), *words], 2)]
    assert len(set(unions)) == len(unions)
    assert len(words) == separable["words"] > 8
    assert times_held(images(packing["blocks"], packing["generators"]), 2) == Counter(combinations(range(7), 2))
