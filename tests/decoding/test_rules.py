"""Every rule for calls, over models, designs and readings that are partly nonsense, round after round."""

from dataclasses import dataclass

import numpy as np
import pytest

import poolkit
from helpers import RULES, TABLE, TWELFTH, abi, clean_results, design_of, members_of, named, random_matrix
from poolkit import PoolkitError


@dataclass
class Assay:
    spec: object
    words: tuple
    reads: object
    """The true word, from the positives in a pool, its size and the positives in the run."""
    sees_one_in: float = np.inf
    """The largest pool in which a lone positive shows."""


def ternary(model, **more):
    return Assay(model, ("negative", "intermediate", "positive"), RULES[model], **more)


BINARY = ("negative", "positive")
ASSAYS = {
    "agt": Assay("agt", BINARY, RULES["agt"]),
    "sgt": ternary("sgt"),
    "sgt:scope=pool": ternary("sgt:scope=pool"),
    "ggt": ternary("ggt:eta1=0,eta2=1"),
    "blind ggt": ternary("ggt:eta1=1,eta2=2", sees_one_in=0),
    "table": Assay(TABLE, ("negative", "low", "high"), lambda k, size, total: ("negative", "low", "high")[min(k, 2)]),
    "twelfth": Assay(TWELFTH, BINARY, lambda k, size, total: BINARY[int(12 * k >= size)], sees_one_in=12),
    "ct": Assay("ct", BINARY, RULES["agt"]),
}
NO_RESULT = [None, "", "Invalid", "inconclusive", "omitted"]
CUTOFF, POSITIVE_ABOVE, NEGATIVE_BELOW = 36, 0.97, 0.005


def some_design(rng, seed, assay):
    if seed % 4 == 0:
        return poolkit.make_design(14, positives=2, model=assay.spec)
    matrix = [
        random_matrix(rng, 16, 7, 0.35),
        np.kron(np.eye(3), np.ones((14, 1))),
        np.hstack([np.kron(np.eye(4), np.ones((5, 1))), np.kron(np.ones((4, 1)), np.eye(5))]),
    ][seed % 4 - 1]
    return poolkit.make_design(design_of(matrix), prevalence=0.03, model=assay.spec)


def some_words(rng, design, assay, positives):
    """Each pool's word: mostly the true one, sometimes any other, sometimes none."""
    frame, words = design.to_frame(), {}
    for pool, column in frame.items():
        true = assay.reads(column[column.index.isin(positives)].sum(), column.sum(), len(positives))
        words[pool] = rng.choice([true, rng.choice(assay.words), None], p=[0.7, 0.22, 0.08])
    words[design.pools[0]] = words[design.pools[0]] or "negative"
    return words


def as_results(rng, words, assay):
    """What the lab would hand in. A negative Ct may be a late one, well past the cut-off."""
    results = {}
    for pool, word in words.items():
        if word is None:
            results[pool] = NO_RESULT[rng.integers(len(NO_RESULT))]
        elif assay.spec == "ct":
            results[pool] = (
                round(rng.uniform(20, 35), 1) if word == "positive" else rng.choice(["Undetermined", "43.5"])
            )
        else:
            results[pool] = str(word)
    return results


def check_rules(result, wells, assay):
    """`wells` has the round, pool, members and word of every pool so far."""
    calls = result.calls.set_index("sample")
    call, probability = calls["call"], calls["probability"]
    read = [well for well in wells if well[3] is not None]
    disagreeing = {each.pool for each in result.disagreeing}
    own_pools = {sample: frozenset(pool for _, pool, members, _ in read if sample in members) for sample in call.index}
    alone = {sample: [(n, word) for n, _, members, word in wells if members == {sample}] for sample in call.index}

    assert all(call[sample] == "retest" for sample, pools in own_pools.items() if not pools), "rule 1"

    if assay.words == BINARY and assay.spec != "ct":
        for sample in call.index[call == "negative"]:
            assert any(sample in members and word == "negative" for _, _, members, word in read), "rule 2"
    if all(len(members) > assay.sees_one_in and word == "negative" for _, _, members, word in read):
        assert set(call) == {"retest"}, "rule 2"

    assert (call.groupby(own_pools).nunique() == 1).all(), "rule 3"

    assert (probability[call == "positive"] >= POSITIVE_ABOVE).all(), "rules 4 and 12"
    assert (probability[call == "negative"] < NEGATIVE_BELOW).all(), "rules 4 and 12"

    for _, pool, members, word in read:
        member_calls = set(call[list(members)])
        if word == "negative" and "positive" in member_calls and len(members) <= assay.sees_one_in:
            assert pool in disagreeing, "rule 6"
        if word != "negative" and member_calls == {"negative"}:
            assert pool in disagreeing, "rule 6"
            if assay.sees_one_in:
                assert any(word == "negative" for sample in members for _, word in alone[sample]), "rule 10"
            else:
                assert wells[-1][0] > 0, "rule 10"
            assert result.record["unexplained"][0] == result.warnings[0], "rule 10"

    for sample in call.index[call == "positive"] if assay.sees_one_in else ():
        said = [word for _, word in alone[sample] if word is not None]
        assert not alone[sample] or (said and said[-1] != "negative"), "rule 11"


@pytest.mark.parametrize("name", ASSAYS)
@pytest.mark.slow
def test_the_rules_hold_whatever_is_read(name):
    assay, rounds = ASSAYS[name], 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        run, wells = poolkit.lay_out(some_design(rng, seed, assay)), []
        positives = set(rng.choice(run.design.samples, seed % 3 + (name == "blind ggt"), replace=False))
        options = {"positive_above": POSITIVE_ABOVE, "negative_below": NEGATIVE_BELOW}
        options |= {"cutoff": CUTOFF} if name == "ct" else {}
        final = {}
        for number in range(3):
            words, frame = some_words(rng, run.design, assay, positives), run.design.to_frame()
            results = as_results(rng, words, assay)
            wells += [(number, pool, set(frame.index[frame[pool] == 1]), word) for pool, word in words.items()]
            result = poolkit.decode(run, results, **options)
            check_rules(result, wells, assay)
            calls = dict(zip(result.calls["sample"], result.calls["call"], strict=True))
            assert final.items() <= calls.items(), "rule 16"
            final = {sample: calls[sample] for sample in result.final}

            without_gaps = {pool: value for pool, value in results.items() if words[pool] is not None}
            assert poolkit.decode(run, without_gaps, **options).calls.equals(result.calls), "rules 1 and 9"
            if name == "ct" and set(without_gaps.values()) != {"Undetermined"}:
                assert f"Ct below {CUTOFF} is positive" in result.record["cutoffs"], "rules 8 and 12"
            rounds += 1
            if not result.retests or (not assay.sees_one_in and not result.positives):
                break
            run, options = poolkit.retest(result), {}
    assert rounds > 15


def some_plate(rng, run, positives, required):
    """An export of two targets and an internal control, with the pools that may clear their members for each target."""
    frame, rows, clearing = run.design.to_frame(), [], {"A": set(), "B": set()}
    controls = {
        "positive": rng.choice(["25", "25", "35.5", "Undetermined", "Invalid", "absent"], 2, p=[0.5, 0.3, *[0.05] * 4]),
        "negative": rng.choice(["Undetermined", "37.5", "30", "absent"], 2, p=[0.85, 0.05, 0.05, 0.05]),
    }
    failed = {"Undetermined", "Invalid"} & set(controls["positive"]) or "30" in controls["negative"]
    void = bool(failed or (required and "absent" in [*controls["positive"], *controls["negative"]]))
    for well in run.wells:
        if well.control:
            rows += [(well.well, "", *each) for each in zip("AB", controls[well.control], strict=True)]
            continue
        members = set(frame.index[frame[well.pool] == 1])
        odd = len(run.wells) > 7 and well is run.wells[rng.integers(len(run.wells))]
        internal = rng.choice(
            [round(rng.normal(25, 0.3), 2), "Undetermined", 39.5, 12], p=[0, 0.4, 0.4, 0.2] if odd else [1, 0, 0, 0]
        )
        rows.append((well.well, "", "IC", internal))
        just_past = round(CUTOFF + rng.uniform(0, 0.95) * np.log2(len(members)), 2)
        cts = {
            target: round(rng.uniform(30.5, 34), 2) if members & positives[target] else "Undetermined"
            for target in "AB"
        }
        if len(members) > 1 and rng.random() < 0.15:
            cts[rng.choice(["A", "B"])] = just_past
        rows += [(well.well, "", target, ct) for target, ct in cts.items()]
        if not void and internal not in ("Undetermined", "39.5"):
            for target in (target for target, ct in cts.items() if ct == "Undetermined"):
                clearing[target] |= members
    return poolkit.read_results(named(abi(row for row in rows if row[3] != "absent"))), clearing, void


@pytest.mark.parametrize("model", ["agt", "ct"])
@pytest.mark.parametrize("rule", ["any", "each"])
@pytest.mark.slow
def test_only_sound_wells_on_plates_whose_controls_worked_clear_anybody(model, rule):
    voided = cleared = 0
    for seed in range(24):
        rng = np.random.default_rng(seed)
        matrix = [np.kron(np.eye(8), np.ones((4, 1))), random_matrix(rng, 16, 8, 0.3)][seed % 2]
        run = poolkit.lay_out(poolkit.make_design(design_of(matrix), prevalence=0.03, model=model))
        positives = {target: set(rng.choice(run.design.samples, seed % 2, replace=False)) for target in "AB"}
        options = {"cutoff": CUTOFF, "rule": rule, "control_target": "IC", "require_controls": seed % 3 == 0}
        may_be_cleared = {"A": set(), "B": set()}
        for _ in range(2):
            readings, clearing, void = some_plate(rng, run, positives, required=seed % 3 == 0)
            result = poolkit.decode(run, readings, **options)
            assert result.failed_plates == ((1,) if void else ()), "rule 14"
            for target in "AB":
                may_be_cleared[target] |= clearing[target]
                calls = result.calls[f"call_{target}" if rule == "each" else "call"]
                negatives = set(result.calls["sample"][calls == "negative"])
                if model == "agt" or seed % 2 == 0:  # among overlapping pools, the size of a Ct can clear a sample too
                    assert negatives <= may_be_cleared[target], "rules 14 and 15"
                assert not negatives or any(may_be_cleared.values()), "rule 14"
                cleared += len(negatives)
            voided += void
            if not result.retests:
                break
            run, options = poolkit.retest(result, strategy="individual"), {}
    assert (voided > 5, cleared > 500) == (True, True)


@pytest.mark.parametrize("model", ["agt", "ct"])
def test_a_pool_that_speaks_for_a_positive_is_never_written_off(model):
    rng = np.random.default_rng(1)
    for _ in range(12):
        design = poolkit.make_design(design_of(random_matrix(rng, 20, 8, 0.3)), prevalence=0.03, model=model)
        pool = design.pools[design.to_frame().sum().argmax()]
        members = members_of(design, pool)
        late = round(CUTOFF + rng.uniform(0, 0.95) * np.log2(len(members)), 2)
        result = poolkit.decode(design, dict.fromkeys(design.pools, "Undetermined") | {pool: late}, cutoff=CUTOFF)
        assert members & set(result.retests), "rule 15"


@pytest.mark.parametrize("name", ASSAYS)
def test_clean_readouts_within_a_guarantee_need_no_retest(name):
    assay, rng = ASSAYS[name], np.random.default_rng(5)
    design = poolkit.make_design(30, positives=2, model=assay.spec)
    frame = design.to_frame()
    for number in (2, 2, 2) if name == "blind ggt" else (0, 1, 2, 2):
        positives = sorted(rng.choice(design.samples, number, replace=False))
        counts = frame.loc[positives].sum()
        words = {pool: assay.reads(counts[pool], frame[pool].sum(), number) for pool in design.pools}
        result = poolkit.decode(design, words)
        assert (list(result.positives), result.retests) == (positives, ()), "rule 5"


@pytest.mark.parametrize("name", [name for name, assay in ASSAYS.items() if len(assay.words) == 3])
def test_bare_numbers_are_refused_with_three_outcomes(name):
    design = design_of(np.eye(3))
    with pytest.raises(PoolkitError, match="codes="):
        poolkit.decode(design, {"P01": 0, "P02": 1, "P03": 2}, model=ASSAYS[name].spec)


@pytest.mark.parametrize("own_test", ["negative", "inconclusive"])
def test_a_sample_is_not_positive_by_deduction_against_its_own_test(own_test):
    design = poolkit.make_design(96, prevalence=0.02, construction="array:rows=8,columns=12")
    run = poolkit.retest(poolkit.decode(design, clean_results(design, ["S001", "S014"])), strategy="individual")
    tests = run.design.to_frame().idxmax(axis=1)
    results = clean_results(run.design, ["S001"]) | {tests["S014"]: own_test}
    for noise in (None, "errors:sensitivity=0.8,specificity=0.9999"):
        second = poolkit.decode(run, results, noise=noise)
        assert "S014" in second.retests
    third = poolkit.retest(poolkit.decode(run, results), strategy="individual")
    assert poolkit.decode(third, clean_results(third.design, ["S001", "S014"])).positives == ("S001", "S014")


def test_a_retest_beside_a_known_positive_is_a_samples_own_test():
    model, design = "ggt:eta1=1,eta2=2", design_of([[1, 1], [1, 0], [0, 1], [0, 1]])
    first = poolkit.decode(design, {"P01": "intermediate", "P02": "intermediate"}, model=model, noise="none")
    run = poolkit.retest(first)
    assert (first.positives, run.design.samples) == (("S01", "S02"), ("S01", "S03", "S04"))
    second = poolkit.decode(run, {"R2P01": "negative", "R2P02": "inconclusive"})
    assert (second.positives, second.retests) == (("S01", "S02"), ("S04",))
    assert second.calls["probability"][3] == 1
