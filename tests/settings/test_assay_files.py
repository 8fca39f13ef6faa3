"""Assay files as people write them."""

import re
from pathlib import Path

import pytest

import poolkit
from helpers import ROOT, named
from poolkit import PoolkitError
from poolkit.settings.assay_files import read_routine

PLAIN = '# Flu, 5 µL\nmodel = "ct:sd=0.4"\ncutoff = 37\ntarget = "N1"\nmax_pool_size = 12\nnegative_below = 0.005\n'
MEANT = {"model": "ct:sd=0.4", "cutoff": (37,), "target": ("N1",), "max_pool_size": 12, "negative_below": 0.005}
SHEET = "positives,negative,positive\n0,0.99,0.01\n1,0.05,0.95\n"


def read(content):
    return read_routine(named(content, "lab.toml"))


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(each) for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(" = ", "\u00a0=\u00a0"),
        re.sub('"(.*)"', "\u201c\\1\u201d", PLAIN).encode("cp1252"),
        re.sub('"(.*)"', "\u201e\\1\u201c", PLAIN),
        re.sub('"(.*)"', "\u2018\\1\u2019", PLAIN),
        PLAIN.replace("_", "-"),
        PLAIN.replace("max_pool_size", "--Max-Pool-Size"),
        PLAIN.replace('"N1"', '["N1"]').replace("37", "[37.0]").replace("12", "[12]"),
        PLAIN.replace("37", '"37"').replace("0.005", '"0.5 %"'),
    ],
    ids=lambda _: "",
)
def test_the_ways_of_typing_a_file_mean_the_same(content):
    routine = read(content)
    assert (routine.options, routine.warnings) == (MEANT, ())


def test_a_guessed_code_page_is_told_where_it_matters():
    routine = read('target = "Grün"'.encode("cp1252"))
    assert routine.options == read(b"# 5 \xb5L\n" + 'target = "Grün"'.encode()).options == {"target": ("Grün",)}
    assert "If Grün looks wrong" in poolkit.lay_out(poolkit.make_design(8, positives=1, assay=routine)).warnings[0]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("cutof = 35", 'there is no key "cutof". Did you mean cutoff?'),
        ('targets = "N1"', "Did you mean target?"),
        ('internal-control = "RP"', "Did you mean control_target?"),
        ("colour = 3", "The keys are model, noise,"),
        ("prevalence = 0.01", "give `prevalence`"),
        ("[pcr]", "no sections such as [pcr]"),
        ("our flu assay", "A comment starts with #"),
        ("model = ct:sd=0.3,lod=38", 'model = "ct:sd=0.3,lod=38"'),
        ('model = "ct', 'model = "ct"'),
        ('model = ct"', 'model = "ct"'),
        ("modle = ct", "Did you mean model?"),
        ("target = N1, N2", 'target = ["N1", "N2"]'),
        ('target = ["N1", "N2"', 'target = ["N1", "N2"]'),
        ("cutoff: 35", "Write: cutoff = 35"),
        ("max pool size = 8", "Write: max_pool_size = 8"),
        ("cutoff = 0,3", "cutoff = 0.3, or for two numbers cutoff = [0,3]"),
        ('cutoff = "0,3"', "cutoff must be a number such as 0.3"),
        ("volume = 10 µL", "volume = 10"),
        ("min_sensitivity = 95 %", 'min_sensitivity = "95 %"'),
        ("volume =", "volume has no value"),
        (r'model = "table:file=C:\lab\x.csv"', 'model = "table:file=C:/lab/x.csv"'),
        (r'model = "table:file=lab\table.csv"', "write / instead of"),
        ("sample_plate = 384", "sample_plate is set in line 2 too"),
        ("sample-plate = 384", "sample_plate is set in line 2 too"),
        ("plate = 100", "plate must be 6, 12, 24, 48, 96, 384 or 1536, or the shape of a rack"),
        ("replicates = true", "replicates must be a number, not true"),
        ("max_pool_size = 2.5", "max_pool_size must be a whole number of 1 or more, not 2.5"),
        ("cutoff = nan", "cutoff must be a number"),
        ("volume = -1", "volume must be a number of µL above 0"),
        ("positive_above = 95", "positive_above must be a share between 0.5 and 1, such as 0.95, not 95"),
        ("target = []", "target must be a value or a list"),
        ('model = ["agt", "ct"]', "model must be one text"),
        ('scale = "od"', 'scale must be "ct", "signal" or "falling"'),
        ("rule = 0", "rule must be"),
        ('encoding = "ansi-ish"', "encoding must be a code page"),
        ('model = "ct:sd=-1"', 'The model "ct:sd=-1": sd must be'),
        ('noise = ["dropout", "dropuot"]', 'no noise plugin "dropuot"'),
        ('reader = "list:vaule=Ct"', 'The reader "list:vaule=Ct": it has no parameter "vaule"'),
        ('cutoff = 0.3\nmodel = "ggt"', "cutoff needs 2 numbers, not 1"),
        ('cutoff = 0.3\nscale = "ct"', "cutoff 0.3 is no Ct"),
        ('scale = "signal"\nmodel = "ct"', 'scale cannot be "signal"'),
        ('codes = "no,maybe"\nmodel = "agt"', "codes must name each of negative and positive"),
        ('rule = 3\ntarget = ["N1", "N2"]', "rule 3 needs that many targets"),
        ('control_target = "rp"\ntarget = "RP"', "cannot also be a target"),
        ("controls = 3\nplate = 6", "leave no well for a pool"),
    ],
)
def test_a_fault_is_named_with_its_line_and_the_way_out(line, said):
    with pytest.raises(PoolkitError) as raised:
        read(f"# ours\nsample_plate = 96\n{line}\nmax_splits = 3\n")
    assert (str(raised.value)[:18], raised.value.field) == ("lab.toml, line 3: ", "assay")
    assert said in str(raised.value)


@pytest.mark.parametrize(
    ("content", "said"),
    [(b" \n", "is empty"), (b"PK\3\4\0\0" + b"x" * 50, "is plain text"), (b"#" * 200_000, "larger than")],
    ids=["empty", "workbook", "large"],
)
def test_another_kind_of_file_is_refused(content, said):
    with pytest.raises(PoolkitError, match=f"lab.toml: .*{said}"):
        read(content)


def test_a_file_that_notepad_renamed_is_pointed_to(cli):
    Path("lab.toml.txt").write_text(PLAIN, encoding="utf-8")
    assert "There is lab.toml.txt" in cli("design --samples 8 --assay lab.toml -o run.xlsx", code=1).stderr


def test_a_path_starts_at_the_assay_file_and_is_not_kept(tmp_path):
    (tmp_path / "t.csv").write_text(SHEET, encoding="utf-8")
    (tmp_path / "lab.toml").write_text('model = "table:file=t.csv"', encoding="utf-8")
    assert read_routine(tmp_path / "lab.toml").options == {"model": "table:rows=negative/positive|0.99/0.01|0.05/0.95"}
    with pytest.raises(PoolkitError, match="names a file"):
        read(f"model = 'table:file={tmp_path / 't.csv'}'")


def test_the_template_is_valid_with_no_line_and_with_all():
    text = (ROOT / "templates/sheets/assay.toml").read_text("utf-8")
    assert read(text).options == {}
    assert list(read(re.sub(r"(?m)^# (\w+ =)", r"\1", text)).options) == re.findall(r"(?m)^# (\w+) =", text)
