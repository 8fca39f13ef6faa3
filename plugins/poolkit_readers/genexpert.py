"""Cepheid's GeneXpert. It has no plate: each cartridge is one test, and its Sample ID names the pool.

The Test Result says whether a test counts. An analyte's own word does not: probes may read INVALID in a valid negative.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from poolkit.plugin import (
    Document,
    Entry,
    PoolkitError,
    Reader,
    Sheet,
    find_tables,
    heading_means,
    parse_number,
    result_word,
)

# In English and in French
_TITLES = ("RESULT TABLE", "TABLEAU DE RÉSULTATS")
_SAMPLE = ("Sample ID", "N° Id de l'échantillon")
_RESULT = ("Test Result", "Résultat du test")
_ANALYTE = ("Analyte Name", "Nom de l'analyte")
_ANALYTE_RESULT = ("Analyte Result", "Résultat analyte", "Résultat de l'analyte")
_RESISTANCE = re.compile("r[eé]sist", re.IGNORECASE)
_FINDINGS = {
    "positive": r"(?<!NOT )(?<!NON )\b(DETECTED|DÉTECTÉ|POS|POSITIVE|POSITIF)\b",
    "invalid": r"\b(ERROR|INVALID|NO RESULT|ERREUR|NON VALIDE|PAS DE RÉSULTAT)\b",
    "negative": r"\b(NOT DETECTED|NON DÉTECTÉ|NEGATIVE|NÉGATIF)\s*$",
}
"""The instrument's own words, which follow the name of any organism."""


@dataclass(frozen=True)
class _Test:
    """One cartridge."""

    pool: str
    place: str
    result: str
    findings: frozenset[str]
    """What the result says of its organisms: "positive", "negative", "invalid", or "" where it is not understood."""
    analytes: list[Entry]
    """Each with its own word as the verdict."""

    @property
    def is_void(self) -> bool:
        return "invalid" in self.findings and "positive" not in self.findings

    @property
    def has_positive_analyte(self) -> bool:
        return any(result_word(each.verdict) == "positive" for each in self.analytes)


def _findings(result: str, status: str) -> frozenset[str]:
    """A result such as "MTB DETECTED LOW|Rif Resistance NOT DETECTED|" has a part for each organism and each drug."""
    parts = [part for part in re.split("[|;]", result) if part.strip() and not _RESISTANCE.search(part)]
    found = {
        next((word for word, pattern in _FINDINGS.items() if re.search(pattern, part.upper())), "") for part in parts
    }
    return frozenset(found if found and status.casefold() in ("", "done") else {*found, "invalid"})


def _analytes(sheet: Sheet, rows: range) -> Iterator[Entry]:
    """The table of analytes ends at the next title, which is a row of one cell."""
    for found in find_tables([Sheet("", sheet.rows[rows.start : rows.stop])], _ANALYTE, "<ct>"):
        table = replace(found, sheet=sheet, header=rows.start + found.header, span=rows[found.header + 1 :])
        for row in takewhile(lambda row: any(sheet.rows[row][1:]), table.rows):
            if sum(map(bool, sheet.rows[row])) > sum(map(bool, table.titles.values())):
                raise PoolkitError(
                    f"{sheet.place(row)}: there are more cells than headings. Export with decimal points."
                )
            ct, name, word = (table.cell(row, *names) for names in (("<ct>",), _ANALYTE, _ANALYTE_RESULT))
            yield Entry(ct or "invalid", target=name, place=sheet.place(row), verdict=word, source='column "Ct"')


def _test(sheet: Sheet, rows: range) -> _Test:
    def stated(*names: str) -> str:
        row = next((row for row in rows if heading_means(sheet.cell(row, 0), *names)), None)
        if row is not None and any(sheet.rows[row][2:]):
            raise PoolkitError(f"{sheet.place(row)}: {sheet.cell(row, 0)} is followed by several cells. Keep one.")
        return "" if row is None else sheet.cell(row, 1)

    pool, result, place = stated(*_SAMPLE), " ".join(stated(*_RESULT).split()), sheet.place(rows.start)
    if not pool:
        raise PoolkitError(f"{place}: this test has no Sample ID. Give it the name of its pool, and export again.")
    return _Test(pool, place, result, _findings(result, stated("Status")), list(_analytes(sheet, rows)))


def _starts(sheet: Sheet) -> list[int]:
    return [row for row, cells in enumerate(sheet.rows) if cells and cells[0].upper() in _TITLES]


def _judged(analyte: Entry, test: _Test) -> Entry:
    """An analyte in the light of its test's result."""
    amplified = bool(parse_number(analyte.text, small=True))
    own = result_word(analyte.verdict)
    if test.is_void or not (amplified or test.findings <= {"positive", "negative"}):
        analyte = replace(analyte, text="invalid")
    if own == "positive":
        return analyte
    # A probe can drop out of a positive test. Only among several organisms does its silence clear anything.
    if test.findings == {"positive"} or ("positive" in test.findings and not test.has_positive_analyte):
        return replace(analyte, verdict="Detected")
    return replace(analyte, verdict="Not detected" if own == "negative" or test.findings == {"negative"} else "")


def _entries(test: _Test, targets: list[str]) -> list[Entry]:
    """A test that lists no analytes has its result for every target."""
    if test.analytes:
        return [replace(_judged(each, test), pool=test.pool, scale="ct") for each in test.analytes]
    word = "positive" if "positive" in test.findings else "negative" if test.findings == {"negative"} else "invalid"
    return [Entry(word, pool=test.pool, target=each, place=test.place, source="the Test Result") for each in targets]


@dataclass
class GeneXpert(Reader):
    """Cepheid GeneXpert exports. Each test's Sample ID is the name of its pool, and each analyte is a target."""

    def recognises(self, document: Document) -> bool:
        return any(
            _starts(sheet) and any(cells and heading_means(cells[0], *_RESULT) for cells in sheet.rows)
            for sheet in document.sheets
        )

    def read(self, document: Document) -> Iterator[Entry | str]:
        tests = [
            _test(sheet, range(start, end))
            for sheet in document.sheets
            for start, end in pairwise([*_starts(sheet), len(sheet.rows)])
        ]
        targets = list(dict.fromkeys(each.target for test in tests for each in test.analytes)) or [""]
        answered = {test.pool for test in tests if not test.is_void}
        for test in tests:
            about = f'{test.place}: the test of {test.pool} reads "{test.result}"'
            if test.is_void and test.pool in answered and not test.has_positive_analyte:
                yield f"{about} and has no result. The pool's other test is used."
                continue
            if "" in test.findings:
                yield f"{about}, which is not understood. It clears nobody."
            yield from _entries(test, targets)
