"""What instruments and robots are told: set-ups there and back to `decode`, rack labels and working ranges."""

import csv
import io
from dataclasses import replace

import pytest

import poolkit
from helpers import design_of, named
from poolkit import PoolkitError

ALPHA, BETA = "IFN-\N{GREEK SMALL LETTER ALPHA}", "IFN-β"
DUPLEX = 'target = ["N1", "N2"]\ncontrol_target = "RP"'
PANEL = f'target = ["{ALPHA}", "{BETA}"]\nrule = "each"\ncontrol_target = "β-actin"'


def exported(run, spec, encoding="ascii"):
    warnings = poolkit.export(run, spec, out := io.BytesIO())
    return out.getvalue().decode(encoding), " ".join(warnings)


def saved(run):
    poolkit.write_workbook(run, out := io.BytesIO())
    return poolkit.read_workbook(named(out.getvalue(), "run.xlsx"))


@pytest.fixture
def run_with(tmp_path):
    """Samples S001 to S004 are in P01, and S005 to S008 in P02."""

    def make(routine):
        (assay := tmp_path / "assay.toml").write_text(routine, "utf-8")
        design = poolkit.make_design(8, prevalence=0.05, construction="dorfman:size=4", assay=assay)
        return saved(poolkit.lay_out(design, name="Mon"))

    return make


def quantstudio_rows(run, spec="quantstudio"):
    return list(csv.DictReader(exported(run, spec)[0].splitlines()[1:], delimiter="\t"))


def set_up(run, instrument):
    """The well, sample and target of each reaction that the instrument is told of."""
    if instrument == "quantstudio":
        return [(row["Well Position"], row["Sample Name"], row["Target Name"]) for row in quantstudio_rows(run)]
    specs = ["cfx", *(f"cfx:target={name}" for name in (*run.targets[1:], run.control_target) if name)]
    rows = [row for spec in specs for row in csv.DictReader(exported(run, spec)[0].splitlines())]
    return [(row["Row"] + row["Column"], row["*Sample Name"], row["*Target Name"]) for row in rows]


def results(reactions, instrument, cts):
    """The instrument's export. The internal control and the positive control amplify, and so does what `cts` names."""
    is_cfx = instrument == "cfx"
    lines = [
        "Well,Fluor,Target,Content,Sample,Cq" if is_cfx else "Well Position,Reporter,Target Name,Task,Sample Name,CT"
    ]
    for well, sample, target in reactions:
        pool = sample.partition("@")[0]
        usual = pool == "POS CTRL" or (target in ("RP", "beta-actin") and pool != "NEG CTRL")
        ct = cts.get((pool, target), 25.5 if usual else "NaN" if is_cfx else "Undetermined")
        lines.append(f"{well},FAM,{target},Unkn,{sample},{ct}")
    return poolkit.read_results(named("\n".join(lines)))


def through(run, instrument, cts, **options):
    return poolkit.decode(run, results(set_up(run, instrument), instrument, cts), **options)


@pytest.mark.parametrize("instrument", ["quantstudio", "cfx"])
@pytest.mark.parametrize(
    ("routine", "names"),
    [
        ("cutoff = 38", ["Target 1"]),
        ('target = "ORF1ab"', ["ORF1ab"]),
        ('control_target = "RP"', ["Target 1", "RP"]),
        (DUPLEX, ["N1", "N2", "RP"]),
        (PANEL, ["IFN-alpha", "IFN-beta", "beta-actin"]),
        ('target = ["RSV A/B", "Grippé", "流感"]', ["RSV A/B", "Grippe", "u6D41u611F"]),
        ('rule = "each"\n[targets.FluA]\ncutoff = 38\n[targets.FluB]\ncutoff = 37', ["FluA", "FluB"]),
    ],
)
def test_two_rounds_go_from_set_up_to_calls(run_with, instrument, routine, names):
    run = run_with(routine)
    assert list(dict.fromkeys(target for *_, target in set_up(run, instrument))) == names
    first = through(run, instrument, {("P02", names[0]): 30.1})
    assert list(first.retests) == ["S005", "S006", "S007", "S008"]
    second = saved(poolkit.retest(first))
    assert list(dict.fromkeys(target for *_, target in set_up(second, instrument))) == names
    last = through(second, instrument, {("R2P02", names[0]): 28.2})
    assert (list(last.positives), list(last.retests)) == (["S006"], [])


def test_a_retest_has_the_targets_that_the_round_before_was_decoded_with(run_with):
    run = run_with('target = "E"')
    reactions = [(well.well, well.label, target) for well in run.wells for target in ("N1", "N2", "RP")]
    readings = results(reactions, "quantstudio", {("P01", "N2"): 30.1})
    second = saved(poolkit.retest(poolkit.decode(run, readings, target=["N1", "N2"], control_target="RP")))
    assert {row["Target Name"] for row in quantstudio_rows(second)} == {"N1", "N2", "RP"}
    assert list(through(second, "quantstudio", {("R2P01", "N2"): 28.2}).positives) == ["S001"]


def test_a_spelled_out_target_keeps_its_name_and_its_own_cut_off(run_with):
    run = run_with(f'{PANEL}\ncutoff = 30\n[targets."{BETA}"]\ncutoff = 39')
    assert f'"{BETA}" as "IFN-beta"' in exported(run, "quantstudio")[1]
    result = through(run, "quantstudio", {("P01", "IFN-alpha"): 37.5, ("P02", "IFN-beta"): 37.5})
    assert list(result.retests) == ["S005", "S006", "S007", "S008"]
    assert any(BETA in column for column in result.calls)


def test_a_file_with_both_spellings_has_two_targets(run_with):
    run = run_with(f'target = "{BETA}"')
    reactions = [(well.well, well.label, target) for well in run.wells for target in (BETA, "IFN-beta")]
    result = poolkit.decode(run, results(reactions, "quantstudio", {("P01", BETA): 30.1, ("P02", "IFN-beta"): 30.1}))
    assert list(result.retests) == ["S001", "S002", "S003", "S004"]


@pytest.mark.parametrize("spec", ["quantstudio", "cfx"])
def test_targets_that_would_be_written_alike_are_refused(run_with, spec):
    with pytest.raises(PoolkitError, match=f'"{BETA}" and "IFN-beta" would both be .* Rename one'):
        exported(run_with(f'target = ["{BETA}", "IFN-beta"]'), spec)


def test_no_dye_is_guessed_among_several_targets(run_with):
    def dyes(run, spec="quantstudio"):
        return {row["Target Name"]: row["Reporter"] for row in quantstudio_rows(run, spec)}

    run = run_with(DUPLEX)
    assert dyes(run) == {"N1": "", "N2": "", "RP": ""}
    assert "which dyes N1, N2, RP have" in exported(run, "quantstudio")[1]
    assert dyes(run, "quantstudio:reporter=FAM/VIC/CY5") == {"N1": "FAM", "N2": "VIC", "RP": "CY5"}
    assert exported(run, "quantstudio:reporter=FAM/VIC/CY5")[1] == ""
    with pytest.raises(PoolkitError, match="one dye for each of N1, N2, RP"):
        exported(run, "quantstudio:reporter=FAM/VIC")
    assert dyes(run_with('target = "N1"')) == {"N1": "FAM"}
    assert dyes(run_with('target = "VIC"')) == {"VIC": "VIC"}


@pytest.mark.parametrize("spec", ["cfx", "quantstudio:target=N1"])
def test_targets_that_a_file_leaves_out_are_named(run_with, spec):
    assert "names N1, and decode will also look for N2, RP" in exported(run_with(DUPLEX), spec)[1]


def on_plates(*names):
    design = design_of([[1]] * len(names))
    return poolkit.lay_out(replace(design, columns={"plate": names, "well": ("A1",) * len(names)}))


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("Kühlbox 3", "Kühlbox 3"),
        ("Rack[001], 5 µl & 4 °C", "Rack[001], 5 µl & 4 °C"),
        ("x" * 32, "x" * 32),
        ("x" * 33, "x" * 32),
        ("a;b", "a_b"),
        ("Łódź", "_ód_"),
        ("0042", "Samples0042"),
        ("Pools1", "SamplesPools1"),
    ],
)
def test_a_rack_label_is_the_plates_name_or_a_warning_gives_it(name, label):
    text, warnings = exported(on_plates(name), "tecan", "latin-1")
    assert f"\r\nA;{label};;;1;" in text
    assert f'"{name}" has the rack label "{label}"' in warnings if label != name else not warnings


def test_two_plates_never_share_a_rack_label():
    with pytest.raises(PoolkitError, match='"a;b" and "a_b" would both be "a_b"'):
        exported(on_plates("a;b", "a_b"), "tecan")


def test_a_liquid_class_is_latin_1():
    assert ";Wässrig <10 µl;" in exported(on_plates("1"), "tecan:liquid_class=Wässrig <10 µl", "latin-1")[0]


@pytest.mark.parametrize(
    ("source", "keeps", "holds"),
    [("384LDV_AQ_B2", 4.5, 12), ("384LDV_AQ_P2", 6, 12), ("384PP_AQ_CP", 20, 50), ("6RES_AQ_BP2", 250, 2800)],
)
def test_an_echo_stays_within_every_published_working_range(source, keeps, holds):
    run = poolkit.lay_out(design_of([[1] * 20]), sample_plate=384)
    with pytest.raises(PoolkitError, match=f"at most {holds} µL and must keep {keeps}"):
        exported(run, f"echo:source_type={source},volume=1000000")
