"""What `lab status` says of positivity, savings, pool size and the controls."""

import itertools
import json
import math
import random
import re
import subprocess
import sys

import pandas as pd
import pytest

from helpers import named
from lab_days import BVD, export, ids, new_lab
from poolkit.core.intervals import wilson
from poolkit.lab import pool_sizes
from poolkit.lab.drift import drift_of


def trend(lab):
    return lab.status()["assays"][0]


def test_the_saving_counts_retests_and_a_void_plate_but_no_open_run(tmp_path):
    lab = new_lab(tmp_path)
    lab.results(export(lab.pool(ids("M", 40)), ["M001"], dead=True))
    assert (trend(lab)["positivity"], trend(lab)["saving"]["open_runs"]) == (None, 1)
    lab.results(export(lab.pool(), ["M001"], seed=1))
    assert (trend(lab)["saving"]["samples"], trend(lab)["estimated"]) == (0, True)
    lab.results(export(lab.pool(ids("T", 20)), ["M001", "T001"], seed=2))
    assert trend(lab)["saving"] == {"samples": 40, "tests": 4 + 4 + 10, "saved": 22, "share": 0.55, "open_runs": 1}
    lab.results(export(lab.pool(), ["T001"], seed=3))
    assert (trend(lab)["positivity"], trend(lab)["estimated"]) == (2 / 60, False)
    assert trend(lab)["interval"] == pytest.approx([0.0092, 0.1136], abs=1e-4)


def test_replicates_would_have_been_needed_without_pooling_too(tmp_path):
    lab = new_lab(tmp_path, bvd=f"{BVD}replicates = 2")
    lab.results(export(lab.pool(ids("M", 40))))
    assert (trend(lab)["saving"]["tests"], trend(lab)["saving"]["saved"]) == (8, 72)


def test_the_cost_of_plain_pools_is_that_of_every_case_added_up():
    pools, rate = [range(3), range(3, 5), range(5, 7), range(7, 8)], 0.2
    expected = sum(
        math.prod(rate if each else 1 - rate for each in case)
        * sum(1 + len(pool) * (len(pool) > 1 and any(case[each] for each in pool)) for pool in pools)
        for case in itertools.product((0, 1), repeat=8)
    )
    assert pool_sizes.tests_per_sample({7: 1, 1: 1}, 3, rate) == pytest.approx(expected / 8)


def advised(size, rate, samples=2000, *, limit=None, group=None, positive_pools=None, tests=None):
    pools = samples // min(size or 10, group or samples)
    showed = round(pools * (1 - (1 - rate) ** (samples / pools))) if positive_pools is None else positive_pools
    run = {"tested": samples, "open": 0, "replicates": 1, "pool_size": size, "max_pool_size": limit, "pools": pools}
    run |= {"positive_pools": showed, "tests": tests or pools + showed * samples // pools}
    run["groups"] = [[group, samples // group]] if group else [[samples, 1]]
    advice = pool_sizes.size_advice([run], wilson(rate, samples))
    return advice and advice["pool_size"]


def test_a_size_is_advised_only_where_it_surely_saves():
    # Dorfman's best sizes are 11 at 1 %, 8 at 2 %, 6 at 3 % and 4 at 10 %.
    assert [advised(size, rate) for size, rate in ((10, 0.01), (10, 0.02), (8, 0.03), (4, 0.1))] == [None] * 4
    assert (advised(10, 0.1), advised(10, 0.06), advised(10, 0.06, samples=100)) == (4, 5, None)
    assert advised(10, 0.5, samples=50) is None
    assert (advised(4, 0.01) in range(8, 12), advised(1, 0.01) in range(8, 12)) == (True, True)
    assert (advised(4, 0.01, limit=6), advised(4, 0.01, limit=4)) == (6, None)
    assert advised(4, 0.01, group=4) is None
    assert advised(10, 0.1, positive_pools=25) is None


def test_pooling_has_stopped_paying_only_if_the_labs_own_tests_agree():
    assert (advised(10, 0.35), advised(None, 0.35), advised(1, 0.35)) == (1, 1, None)
    assert (advised(None, 0.35, tests=1200), advised(None, 0.1)) == (None, None)


def test_advice_is_printed_and_ends_when_the_assay_follows_it(cli, tmp_path):
    lab = new_lab(tmp_path, bvd="pool_size = 3\nmax_pool_size = 8")
    lab.results(export(lab.pool(ids("M", 240))))
    said = " ".join(cli("lab status lab").stdout.split())
    assert "pools of 8 would be cheaper" in said
    assert "validate that size" in said
    assert "160 tests, or 67 %" in said
    lab.new(named("pool_size = 8", "bvd.toml"))
    assert trend(lab)["advice"] == []


def test_larger_pools_are_not_advised_where_owners_are_small(tmp_path):
    lab = new_lab(tmp_path, bvd='pool_size = 3\nwithin = "owner"')
    lab.results(export(lab.pool(pd.DataFrame({"sample": ids("M", 240), "Owner": ids("farm", 80) * 3}))))
    assert trend(lab)["advice"] == []


def test_a_prevalence_that_ends_pooling_is_seen_in_a_real_folder(tmp_path):
    lab, positives = new_lab(tmp_path, bvd="pool_size = 5\nplate = 384"), ids("M", 120)[::2]
    lab.results(export(lab.pool(ids("M", 120)), positives))
    lab.results(export(lab.pool(), positives, seed=1))
    assert (trend(lab)["saving"]["saved"], trend(lab)["better_pool_size"]) == (-24, 1)
    assert trend(lab)["advice"][0].startswith("Pooling has stopped paying. At 50 % positive")


def share_warned(shifts, sd, looks):
    chance = random.Random(1)
    series = [[chance.gauss(25 + shift, sd) for shift in shifts] for _ in range(200)]
    return sum(any(drift_of(values[:end], "ct") for end in looks) for values in series) / 200


def test_steady_controls_are_quiet_and_a_creep_or_a_step_is_seen():
    assert share_warned([0] * 60, 0.3, range(61)) == 0
    assert share_warned([0] * 60, 0.5, range(61)) < 0.05
    assert share_warned([0] * 20 + [5] + [0] * 5, 0.3, range(27)) == 0
    assert share_warned([0.3 * day for day in range(12)], 0.3, [12]) > 0.95
    assert share_warned([0] * 7 + [-2] * 3, 0.3, [10]) > 0.95


def test_a_signal_drifts_by_a_share_of_itself():
    steady = [1.50, 1.52, 1.48, 1.51, 1.49]
    assert drift_of([*steady, 1.4, 1.4, 1.4], "signal") is None
    assert drift_of([*steady, 1.2, 1.2, 1.2], "signal") == pytest.approx(-0.3)


def test_a_drift_is_told_with_its_series_and_without_void_or_withdrawn_plates(cli, tmp_path):
    lab = new_lab(tmp_path, bvd=f"{BVD}positive_control = [20, 30]")
    cts = [25.1, 24.9, 25.0, 33.0, 25.2, 24.8, 27.4, 27.6, 27.5]
    for day, ct in enumerate(cts):
        batch = lab.pool(ids(f"D{day}-", 10), name=f"Day{day}")
        lab.results(named(re.sub(r"\d+\.\d+", str(ct), export(batch).getvalue().decode())))
    (chart,) = json.loads(cli("lab status lab --json").stdout)["assays"][0]["controls"]
    assert [each["value"] for each in chart["series"]] == [ct for ct in cts if ct < 30]
    assert (chart["target"], chart["mean"], chart["drift"]) == ("BVDV", 25.0, 2.5)
    assert "2.5 cycles later than before (Ct 27.5, was 25.0)" in " ".join(cli("lab status lab").stdout.split())
    lab.withdraw("Day8")
    assert trend(lab)["advice"] == []


def test_status_loads_no_heavy_library(tmp_path):
    lab = new_lab(tmp_path)
    lab.results(export(lab.pool(ids("M", 100))))
    code = "import sys; from poolkit.cli import main; main(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, "lab", "status", lab.folder], capture_output=True, encoding="utf-8"
    )
    assert "Positivity" in done.stdout
    assert not {"numpy", "scipy", "pandas", "openpyxl"} & set(done.stdout.split())
