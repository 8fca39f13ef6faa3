"""The signal model, and the way that any model takes its scale from a plate."""

from dataclasses import dataclass

import elisa
import numpy as np
import pytest
from scipy.stats import norm

import poolkit
from helpers import design_of, named, results_csv
from poolkit import PoolkitError
from poolkit.plugin import QuantitativeModel
from poolkit_models.signal import Signal

ARRAY = np.hstack([np.repeat(np.eye(4), 4, axis=0), np.tile(np.eye(4), (4, 1))])
"""S01 is in P01 and P05, and S06 in P02 and P06. Outcomes alone cannot tell them from S02 and S05."""
TWO = {"P01": 1.08, "P02": 0.28, "P03": 0.085, "P04": 0.07, "P05": 1.1, "P06": 0.27, "P07": 0.09, "P08": 0.075}
CONTROLS = {"NC": 0.08, "PC": 2.0}


def laid_out(matrix=ARRAY, **options):
    return poolkit.lay_out(design_of(matrix), **options)


def decode(run, results, **options):
    return poolkit.decode(run, results, **{"model": "signal", "prevalence": 0.03, **options})


def in_unit(results, factor, offset=0.0):
    return {name: round(value * factor + offset, 6) for name, value in results.items()}


@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (4000, 0), (0.01, 0), (1, -0.08)])
def test_numbers_settle_what_a_cut_off_cannot_in_any_unit(factor, offset):
    results = in_unit(TWO | CONTROLS, factor, offset)
    assert len(decode(laid_out(), results, model="agt", scale="signal", cutoff=0.2 * factor + offset).retests) == 4
    result = decode(laid_out(), results)
    assert result.positives == ("S01", "S06")
    alone = (0.08 + 4 * 0.195) * factor + offset
    assert result.table["estimated_signal"][5] == pytest.approx(alone, rel=0.2)


def test_the_scale_is_given_or_comes_from_the_controls_and_is_never_guessed():
    for controls in ({}, {"NC": 0.08}, {"PC": 2.0}):
        with pytest.raises(PoolkitError, match=r"never guessed.*signal:background=X,positive=Y"):
            decode(laid_out(), TWO | controls)
    result = decode(design_of(ARRAY), TWO, model="signal:background=0.08,positive=2,sd=0.02")
    assert result.positives == ("S01", "S06")
    assert result.record["cutoffs"].startswith("signal from 0.15 is positive")
    assert "from 0.2 is" in decode(laid_out(), TWO | CONTROLS, model="signal:lod=0.2").record["cutoffs"]
    assert decode(laid_out(), TWO | CONTROLS, cutoff=0.5).positives == ("S01",)


@pytest.mark.parametrize("control", [0.9, 300.0, "OVRFLW"])
def test_a_strong_positive_control_hides_no_weak_signal(control):
    results = TWO | {"P01": 0.081, "P05": 0.078, "P02": 0.17, "P06": 0.165, "NC": 0.08, "PC": control}
    assert decode(laid_out(), results).positives == ("S06",)


def test_counts_over_no_background_show_from_a_few():
    results = dict.fromkeys(TWO, 0) | {"P02": 9, "P06": 12, "NC": 0, "PC": 50_000}
    assert decode(laid_out(), results).positives == ("S06",)


@pytest.mark.parametrize("strong", [(2.95, 3.0), ("OVRFLW", ">3.5")])
def test_saturated_wells_clear_no_sample_that_they_could_hide(strong):
    run = laid_out([[1, 1, 0], [1, 0, 1], [0, 1, 0], [0, 0, 1]])
    result = decode(run, {"P01": strong[0], "P02": strong[1], "P03": 1.0, "NC": 0.08, "PC": 2.9})
    assert "negative" not in (result.table["call"][1], result.table["call"][3])
    assert result.disagreeing == ()


@pytest.mark.parametrize("controls", [{"NC": 0.08, "PC": 0.09}, {"NC": 2.0, "PC": 0.08}, {"NC": -0.01, "PC": 0.0}])
def test_controls_that_do_not_differ_as_they_should_void_the_plate(controls):
    result = decode(laid_out(), TWO | controls)
    assert (result.failed_plates, len(result.retests)) == ((1,), 16)


def test_a_negative_control_above_the_samples_background_neither_fails_nor_hides_them():
    result = decode(laid_out(), TWO | {"NC": 0.3, "PC": 2.0} | {"P02": 0.08, "P06": 0.08, "P01": 0.25, "P05": 0.24})
    assert (result.failed_plates, result.positives) == ((), ("S01",))


def test_each_plate_of_a_round_has_its_own_scale():
    run = laid_out(plate=6)
    first = TWO | {"NEG CTRL": 0.08, "POS CTRL": 2.0}
    plates = {1: first, 2: in_unit(first, 50)}
    rows = [f"{well.plate},{well.well},{plates[well.plate][well.label]}" for well in run.wells]
    result = decode(run, poolkit.read_results(named("\n".join(["plate,well,od", *rows]))))
    assert (result.positives, result.disagreeing) == (("S01", "S06"), ())


@pytest.mark.parametrize("given", [False, True])
def test_a_retest_in_another_unit_leaves_the_first_rounds_numbers_their_meaning(tmp_path, given):
    twins = np.vstack([ARRAY, ARRAY[:1]])  # S17 is where S01 is
    models = ["signal:background=0.08,positive=2", "signal:background=80,positive=2000"] if given else ["signal"] * 2
    first = decode(laid_out(twins), TWO | ({} if given else CONTROLS), model=models[0])
    assert first.positives == ("S06",)
    poolkit.write_workbook(poolkit.retest(first, strategy="individual"), tmp_path / "round2.xlsx")
    run = poolkit.read_workbook(tmp_path / "round2.xlsx")
    results = {pool: 2500 if sample == "S17" else 82 for sample, pool in run.design.to_frame().idxmax(axis=1).items()}
    second = poolkit.decode(run, results | ({} if given else {"NC": 80, "PC": 2000}), model=models[1])
    assert (second.positives, second.retests, second.disagreeing) == (("S06", "S17"), (), ())
    assert second.table["estimated_signal"][5] == pytest.approx(0.08 + 4 * 0.195, rel=0.2)


@pytest.mark.parametrize("models", [("agt", "signal"), ("signal", "agt")])
def test_the_model_may_change_between_rounds(models):
    run = poolkit.retest(decode(laid_out(np.ones((3, 1))), {"P01": 1.2} | CONTROLS, model=models[0]))
    result = poolkit.decode(run, {"R2P01": 0.07, "R2P02": 2.4, "R2P03": 0.09} | CONTROLS, model=models[1])
    assert (result.positives, result.retests) == (("S02",), ())


def test_an_own_test_just_above_the_limit_is_repeated_where_another_sample_explains_the_pool():
    run = poolkit.retest(decode(laid_out(np.ones((3, 1))), {"P01": 1.2} | CONTROLS))
    result = poolkit.decode(run, {"R2P01": 0.078, "R2P02": 2.4, "R2P03": 0.135} | CONTROLS)
    assert (result.positives, result.retests) == (("S02",), ("S03",))


def test_the_first_rounds_export_is_refused_in_the_second():
    run = laid_out(np.vstack([ARRAY, ARRAY[:1]]))
    values = dict(zip((well.well for well in run.wells), (TWO | CONTROLS).values(), strict=True))
    export = poolkit.read_results(named(results_csv(values, "well,od")))
    with pytest.raises(PoolkitError, match="readings of round 1"):
        poolkit.decode(poolkit.retest(decode(run, export)), export)


def test_each_target_has_its_own_scale():
    targets = {"IgG": TWO | CONTROLS, "IgM": in_unit(TWO | CONTROLS, 100)}
    rows = [f"{pool},{name},{value}" for name, results in targets.items() for pool, value in results.items()]
    results = poolkit.read_results(named("\n".join(["pool,target,od", *rows])))
    each = decode(laid_out(), results, rule="each")
    assert each.positives == ("S01", "S06")
    assert each.table["estimated_signal_IgM"][5] == pytest.approx(100 * (0.08 + 4 * 0.195), rel=0.2)
    together = decode(laid_out(), results, rule="any")
    assert together.retests == ("S01", "S02", "S05", "S06")
    assert any("as yes or no" in warning for warning in together.warnings)


@pytest.mark.parametrize("model", ["signal", "signal:background=200,positive=9000"])
def test_a_practice_file_has_a_number_in_every_well_and_decodes_to_its_truth(cli, model):
    cli(f"design --samples 24 --positives 1 --model {model} -o run.xlsx")
    truth = cli("simulate run.xlsx --seed 1 -o practice.csv").output.split()[-1]
    results = poolkit.read_results("practice.csv")
    assert all(isinstance(reading.value, float) for reading in results)
    result = poolkit.decode(poolkit.read_workbook("run.xlsx"), results)
    assert (result.positives, [check.verdict for check in result.controls]) == ((truth,), ["passed"] * 2)


def test_a_reading_is_normal_around_the_saturating_curve():
    model = Signal(background=0.1, positive=2.1, sd=0.02, ceiling=4.1, cv=0.1, outliers=0)
    loads = np.array([0, 0.04, 2])
    signals = np.array([0, 0.08 / 1.02, 2])
    readings = norm(0.1 + signals, np.hypot(0.02, 0.1 * signals))
    assert model.density(0.19, loads) == pytest.approx(readings.pdf(0.19))
    assert model.density(None, loads) == pytest.approx(readings.cdf(0.17))
    drawn = model.draw(np.tile(loads, (20_000, 1)), np.random.default_rng(0))
    assert (drawn > 0.19).mean(axis=0) == pytest.approx(readings.sf(0.19), abs=0.01)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [("background=2,positive=1", "positive .1. must be above background"), ("sd=0", "above 0"), ("cv=5", "cv must")],
)
def test_parameters_that_make_no_scale_are_refused(parameters, cause):
    with pytest.raises(PoolkitError, match=cause):
        poolkit.make_design(24, positives=1, model=f"signal:{parameters}")


@dataclass
class Lamp(QuantitativeModel):
    """A lab's own model: the mean load times the positive control, within a twentieth of that."""

    gain: float = 1.0
    lod: float | None = None
    scale = "signal"

    def loads(self):
        return np.geomspace(0.5, 8, 200), np.full(200, 1 / 200)

    def expected(self, load):
        return self.gain * load

    def density(self, reading, load):
        centre, width = self.gain * load, self.gain / 20
        return norm.cdf(self.gain / 10, centre, width) if reading is None else norm.pdf(reading, centre, width)

    def draw(self, load, rng):
        return rng.normal(self.gain * load, self.gain / 20)

    def for_plate(self, negative, positive, pools):
        return Lamp(positive[0], positive[0] / 10)


class Unlimited(Lamp):
    def for_plate(self, negative, positive, pools):
        return Lamp(positive[0])


def test_any_plugin_can_take_its_scale_from_the_controls():
    results = {"P01": 3.0, "P02": 900.0, "NC": 1.0, "PC": 300.0}
    result = decode(laid_out(np.eye(2)), results, model=Lamp(), prevalence=0.1)
    assert result.record["cutoffs"].startswith("signal from 30 is positive")
    assert result.table["estimated_signal"] == [None, pytest.approx(900, rel=0.03)]
    assert "it takes a scale from the controls" in poolkit.check_plugin(Lamp())
    with pytest.raises(PoolkitError, match="detection limit"):
        decode(laid_out(np.eye(2)), results, model=Unlimited())
    with pytest.raises(PoolkitError, match="gave a lod of None"):
        poolkit.check_plugin(Unlimited())


def test_on_elisa_plates_it_leaves_fewer_open_than_a_cut_off_and_loses_no_more():
    run = poolkit.lay_out(poolkit.make_design(96, prevalence=0.05, construction="balanced"))
    signal, *cutoffs = elisa.compare(run, prevalence=0.05, titre=4, plates=6, seed=0).values()
    for cutoff in cutoffs:
        assert signal["open"] < cutoff["open"]
        assert signal["lost"] <= cutoff["lost"]
    assert signal["wrong"] == 0
