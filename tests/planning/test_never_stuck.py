"""Requests that are too large, or beyond proof, end soon and say what to do."""

import io
import zipfile
from contextlib import nullcontext

import numpy as np
import pytest

import poolkit
from poolkit import PoolkitError, theory
from poolkit.planning.search import by_guarantee, size_limits
from poolkit.plugin import Construction
from poolkit.tables import limits
from poolkit.theory.budget import affordable, budget, spend

THRESHOLDS = "ggt:eta1=1,eta2=2"


def test_a_guarantee_that_there_is_no_room_for_is_refused_with_ways_out():
    """Each sample needs 51 pools, and 51 × 250,000 = 12,750,000."""
    with pytest.raises(PoolkitError, match=r"12,750,000 transfers.* at most \d+,000 samples.* prevalence=0.0002"):
        poolkit.make_design(250_000, positives=50)


def test_the_room_for_a_design_is_reckoned_from_what_a_workbook_takes():
    design = poolkit.make_design(500, positives=12)
    file = io.BytesIO()
    poolkit.write_workbook(design, file)
    unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
    assert size_limits.workbook_bytes(500, len(design.pools), design.matrix.nnz) == pytest.approx(unpacked, rel=0.15)
    assert size_limits.WORKBOOK_BYTES == limits.UNPACKED_BYTES


@pytest.mark.parametrize("purpose", [size_limits.for_a_workbook, nullcontext])
@pytest.mark.parametrize("splits", [11, 20, 51, 101])
def test_the_run_size_that_a_refusal_names_has_room(splits, purpose):
    with purpose():
        samples = size_limits.most_samples(splits)
        assert size_limits.most_splits(samples) >= splits > size_limits.most_splits(samples + 1000)


def test_a_long_list_gets_a_lighter_design_where_the_smallest_would_not_fit(cli, monkeypatch):
    monkeypatch.setattr(size_limits, "MOST_TRANSFERS", 1000)
    assert poolkit.make_design(250, positives=2).matrix.nnz == 1750  # the Golay design, where no workbook is asked for
    cli("design --samples 250 --positives 2 -o run.xlsx")
    design = poolkit.read_workbook("run.xlsx").design
    assert design.matrix.nnz <= 1000
    assert len(design.pools) < 50


def test_where_no_small_change_helps_a_refusal_names_a_smaller_run(monkeypatch):
    monkeypatch.setattr("poolkit.theory.verification._MOST_SETS", 500)
    monkeypatch.setattr("poolkit_codes.search._MOST_SETS", 500)
    with pytest.raises(PoolkitError, match=r"It is possible with 24 samples in a run \(\d+ pools\)"):
        poolkit.make_design(90, positives=2, guarantee="separable", model=THRESHOLDS)


def test_a_plugin_that_would_check_for_ever_is_stopped_by_the_budget(monkeypatch):
    class Stubborn(Construction):
        checks = 0

        def codes(self, request):
            while theory.counter_example(np.ones((request.samples, 4)), 2):
                self.checks += 1
            return []

    monkeypatch.setattr(by_guarantee, "_BUDGET", 1e6)
    stubborn = Stubborn()
    with pytest.raises(PoolkitError, match="no proven"):
        poolkit.make_design(12, positives=2, guarantee="separable", construction=stubborn)
    assert 0 < stubborn.checks < 1000


def test_a_proof_that_the_budget_does_not_cover_is_not_claimed():
    design = poolkit.make_design(4095, positives=2, model="sgt", guarantee="separable", construction="bch")
    with budget(0):
        assert poolkit.verify(design).holds is None


def test_a_budget_inside_another_draws_on_it_and_none_is_left_behind():
    with budget(100):
        with budget(30):
            spend(20)
            assert affordable() == 10
        with budget(500):
            assert affordable() == 80
    assert affordable() == float("inf")
