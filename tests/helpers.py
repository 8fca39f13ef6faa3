"""What the tests share. The oracles here use none of poolkit's own arithmetic."""

import io
import os
import re
import shlex
import shutil
import subprocess
from itertools import combinations, product
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import poolkit

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "tests/cases"
SHARED = ROOT.parent / "shared"
AWKWARD_IDS = ["00123", "1E5", "MARCH1", "NA", "=1+1", "+A1", "@SUM(A1)", "a,b", 'say "x"', "<b>é</b>", "_x0041_", "-5"]


def need(found, what):
    """Skip without something from outside; in CI, fail."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not available")
    return found


def shared(path):
    need((SHARED / path).exists(), f"../shared/{path}")
    return SHARED / path


def words_of(line, *folders):
    """A command line's arguments. The checkout's path and those of `folders` stay whole, whatever they hold."""
    paths = {f"\0{number}": str(folder) for number, folder in enumerate((*folders, ROOT, SHARED))}
    for mark, path in paths.items():
        line = line.replace(path, mark)
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""  # a backslash is part of a path
    return [re.sub(r"\0\d", lambda mark: paths[mark[0]], word) for word in lexer]


def libreoffice(file, folder, kind="xlsx"):
    """Open a file in LibreOffice and save it into a folder."""
    program = need(shutil.which("soffice"), "LibreOffice")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    subprocess.run([program, profile, "--headless", "--convert-to", kind, "--outdir", folder, file], check=True)
    return folder / f"{file.stem}.{kind.partition(':')[0]}"


def named(content, name="file.csv"):
    stream = io.BytesIO(content.encode() if isinstance(content, str) else content)
    stream.name = name
    return stream


def design_of(matrix):
    matrix = np.asarray(matrix, int)
    samples, pools = ([f"{letter}{i + 1:02}" for i in range(n)] for letter, n in zip("SP", matrix.shape, strict=True))
    return poolkit.Design.from_matrix(pd.DataFrame(matrix, samples, pools))


def random_matrix(rng, samples, pools, density=0.4):
    while True:
        matrix = rng.random((samples, pools)) < density
        if matrix.any(axis=0).all() and matrix.any(axis=1).all():
            return matrix.astype(int)


TERNARY = ("negative", "intermediate", "positive")
RULES = {
    "agt": lambda k, size, total: "positive" if k else "negative",
    "sgt": lambda k, size, total: TERNARY[0 if k == 0 else 2 if k == total else 1],
    "sgt:scope=pool": lambda k, size, total: TERNARY[0 if k == 0 else 2 if k == size else 1],
    "ggt:eta1=0,eta2=1": lambda k, size, total: TERNARY[min(k, 2)],
    "ggt:eta1=1,eta2=2": lambda k, size, total: TERNARY[0 if k < 2 else 1 if k == 2 else 2],
}


TABLE = "table:rows=negative/low/high|0.98/0.02/0|0.03/0.92/0.05|0/0.08/0.92"
"""The manual's calibration table."""


class Twelfth(poolkit.plugin.OutcomeModel):
    """Sees positives only where they are a twelfth of the pool."""

    def likelihood(self, positives, size, total):
        return (0, 1) if 12 * positives >= size else (1, 0)


TWELFTH = Twelfth()


def chance(model, noise, read, k, size, total):
    """The probability of a reading, from the definitions in the manual."""
    rule, others = RULES[model], 1 if model == "agt" else 2
    true = rule(k, size, total)
    if noise == "errors:sensitivity=0.9,specificity=0.95":
        right = 0.95 if true == "negative" else 0.9
        return right if read == true else (1 - right) / others
    if noise == "dilution:q=0.3":
        raised = "positive" if model == "agt" or true == "positive" else "intermediate"
        unraised = "intermediate" if true == "positive" and model != "agt" else true
        return 0.3 * (read == raised) + 0.7 * (read == unraised)
    if noise == "dropout:u=0.2":
        return sum(comb(k, j) * 0.8**j * 0.2 ** (k - j) for j in range(k + 1) if rule(j, size, total) == read)
    if noise == "pool-size:sensitivity=0.95,loss=0.1":
        seen = 0.95 * 0.9 ** np.log2(size / k) if k else 1
        return seen * (read == true) + (1 - seen) * (read == "negative")
    assert noise == "none"
    return float(read == true)


NOISES = [
    "none",
    "errors:sensitivity=0.9,specificity=0.95",
    "dilution:q=0.3",
    "dropout:u=0.2",
    "pool-size:sensitivity=0.95,loss=0.1",
]


def brute_force(matrix, readings, model, noise, priors):
    """Each sample's posterior, by going through every set of positives. `readings` are (pool index, outcome)."""
    states = np.array(list(product((0, 1), repeat=len(matrix))))
    weights, counts, totals = (
        np.where(states, priors, 1 - np.asarray(priors)).prod(axis=1),
        states @ matrix,
        states.sum(axis=1),
    )
    span = range(len(matrix) + 1)
    for pool, read in readings:
        size = matrix[:, pool].sum()
        table = np.array(
            [[chance(model, noise, read, min(k, size, total), size, total) for k in span] for total in span]
        )
        weights = weights * table[totals, counts[:, pool]]
    return weights @ states / weights.sum()


def clean_results(design, positives, model="agt"):
    frame = design.to_frame()
    counts, sizes = frame.loc[[each for each in positives if each in frame.index]].sum(), frame.sum()
    return {pool: RULES[model](counts[pool], sizes[pool], len(positives)) for pool in design.pools}


def meets(matrix, model, positives, kind, errors=0):
    """Whether a guarantee holds, by comparing every pair of readouts."""
    matrix, least = np.asarray(matrix), 2 if model == "ggt:eta1=1,eta2=2" else 1
    sizes = matrix.sum(axis=0)

    def readout(members):
        counts = matrix[list(members)].sum(axis=0)
        return [TERNARY.index(RULES[model](k, size, len(members))) for k, size in zip(counts, sizes, strict=True)]

    sets = [()] + [s for n in range(least, positives + 1) for s in combinations(range(len(matrix)), n)]
    readouts = np.array([readout(members) for members in sets])
    if any(((readouts[:i] != readouts[i]).sum(axis=1) <= 2 * errors).any() for i in range(len(sets))):
        return False
    return kind == "separable" or all(
        ((readouts != readout(larger)).sum(axis=1) > 2 * errors).all()
        for larger in combinations(range(len(matrix)), positives + 1)
    )


def members_of(design, pool):
    frame = design.to_frame()
    return set(frame.index[frame[pool] == 1])


def abi(rows):
    """An Applied Biosystems export, from rows of well, name, target and Ct."""
    lines = [f"{well}\t{name}\t{target}\tFAM\t{ct}" for well, name, target, ct in rows]
    return "\n".join(["[Results]", "Well Position\tSample Name\tTarget Name\tReporter\tCT", *lines])


def calls_of(result):
    return dict(zip(result.calls["sample"], result.calls["call"], strict=True))


def results_csv(results, heading="pool,result"):
    return "\n".join([heading, *(f"{pool},{value}" for pool, value in results.items())]) + "\n"
