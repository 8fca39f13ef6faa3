"""A file past the limit of readings or samples is refused, and one at the limit is read."""

import pytest

import poolkit
from helpers import named
from poolkit import PoolkitError
from poolkit.core import design
from poolkit.plugin import Entry, Reader
from poolkit.tables import limits

LIMIT = 3000


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(limits, "READINGS", LIMIT)
    monkeypatch.setattr(design, "MOST_SAMPLES", LIMIT)


class EveryValue(Reader):
    """A warning, and then an entry for each value."""

    def recognises(self, document):
        return True

    def read(self, document):
        yield "a warning"
        for pool, *values in document.sheets[0].rows[1:]:
            yield from (Entry(value, pool=pool) for value in values)


def lines(heading, pattern, rows, footer=""):
    return named("\n".join([heading, *(pattern.format(f"{row:04}") for row in range(rows)), footer]))


@pytest.mark.parametrize(("pattern", "rows"), [("P{},25", LIMIT), ("P{},25,26,27", LIMIT // 3)])
def test_one_reading_too_many_is_refused(pattern, rows):
    reader = EveryValue()
    with pytest.raises(PoolkitError, match="more than 3,000 readings"):
        poolkit.read_results(lines("pool,ct", pattern, rows + 1), reader=reader)
    assert len(poolkit.read_results(lines("pool,ct", pattern, rows), reader=reader)) == LIMIT


def test_a_warning_does_not_hide_that_a_file_is_past_the_limit():
    with pytest.raises(PoolkitError, match="more than 3,000 readings"):
        poolkit.read_results(named("pool,ct\nP01" + ",25" * (LIMIT + 1)), reader=EveryValue())


def test_long_curves_under_the_results_are_not_counted():
    heading = "[Results]\nWell\tTarget Name\tCT\nA1\tN1\t25\n\n[Amplification Data]\nWell\tCycle\tRn"
    assert len(poolkit.read_results(lines(heading, "A1\t{}\t0.5", 2 * LIMIT))) == 1


def test_samples_are_counted_without_titles_footers_and_empty_positions():
    heading = "Study 7\n\nsample,ward"
    assert len(poolkit.read_samples(lines(heading, "S{},north", LIMIT, "Total: 3000"))) == LIMIT
    assert len(poolkit.read_samples(lines(heading, "S{},W1\nNo Tube,W1", LIMIT))) == LIMIT
    with pytest.raises(PoolkitError, match="3,001 samples; the limit is 3,000"):
        poolkit.read_samples(lines(heading, "S{},north", LIMIT + 1, "Total: 3001"))
