"""Lists and matrices as labs keep them: with controls, in templates, by pool, and in their own code page."""

import base64

import pytest

import poolkit
from helpers import ROOT, members_of, named
from inputs.test_sample_lists import placed, read, said
from poolkit import PoolkitError
from poolkit.web.server import create_app

CASES = ROOT / "tests/cases/lists"
FOUR = ["K4401", "K4402", "K4403", "K4404"]
POOLS = [["a", "b", "c"], ["c", "d", "e"], ["a", "e", "f"]]


def ids(content, **options):
    return read(content, **options)["sample"].tolist()


def listed(*names):
    return "\n".join(["sample", *names])


def pools(design):
    return [sorted(members_of(design, pool)) for pool in design.pools]


@pytest.mark.parametrize(
    ("case", "samples", "warning"),
    [
        ("html-named-xls.xls", [f"S{n}" for n in range(1, 21)], ""),
        ("lab-id-names-the-lab.csv", ["R-771", "R-772", "R-773"], ""),
        ("list-repeated-controls.csv", FOUR, 'not pooled: "NTC" (row 2) and "NTC" (row 7)'),
        ("manifest-template-rows.csv", [f"H{n}" for n in range(510, 516)], "2 rows (8 and 9): left out"),
    ],
)
def test_a_case_is_designed_for_its_samples(cli, case, samples, warning):
    assert warning in " ".join(cli(f"design {CASES / case} --prevalence 0.02 -o run.xlsx").output.split())
    assert list(poolkit.read_workbook("run.xlsx").design.samples) == samples


@pytest.mark.parametrize("case", ["pools-in-rows.csv", "pools-members-in-one-cell.txt"])
def test_a_case_gives_its_pools(cli, case):
    cli(f"design --matrix {CASES / case} -o run.xlsx")
    assert pools(poolkit.read_workbook("run.xlsx").design) == POOLS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((CASES / "map-numbers-stop-short.csv").read_text("utf-8"), 'row 2: "M7002" has no column number'),
        (",1,2,,4\nA,M1,M2,M3,M4\nB,M5,M6,M7,M8", '"M3" has no column number'),
        (",1,2\nA,M1,M2\nB,M3,M4\n,M5,M6", 'row 4: "M5" has no row letter'),
    ],
)
def test_a_map_whose_labels_stop_short_is_refused(content, message):
    with pytest.raises(PoolkitError, match=message):
        read(content)


@pytest.mark.parametrize("content", [",1,2\nA,M1,M2,A\nB,M3,M4,B", ",1,2\nA,M1,M2,thawed\nB,M3,M4\n,2,2"])
def test_letters_remarks_and_counts_may_touch_a_map(content):
    assert ids(content) == ["M1", "M3", "M2", "M4"]


def test_names_of_laboratories_do_not_beat_codes_under_an_unknown_heading():
    with pytest.raises(PoolkitError, match='ids may be column "Ref"'):
        read("Ref,Lab ID\nR-771,North\nR-772,South")
    assert ids("Parent Sample ID,Tube No\nX1,T71\nX2,T72") == ["T71", "T72"]


@pytest.mark.parametrize(
    "control",
    [
        *("NTC", "ntc_2", "PC", "NC", "Pos", "Blank", "Blank 3", "H2O", "Ctrl +", "Neg. Control", "Extraction blank"),
        *("No Template Control", "Positivkontrolle", "Témoin négatif", "Control positivo", "Low positive control 1"),
    ],
)
def test_a_control_is_left_out_and_named(control):
    table = read(listed(*FOUR[:2], control, *FOUR[2:]))
    assert table["sample"].tolist() == FOUR
    assert f'not pooled: "{control}" (row 4). They take no well' in said(table)


@pytest.mark.parametrize("name", ["NC-2041", "POS123", "PC0042", "Blankenship 2", "NEGRI7", "Waterloo1"])
def test_an_id_that_resembles_a_control_is_a_sample(name):
    table = read(listed(name, *FOUR))
    assert table["sample"].tolist() == [name, *FOUR]
    assert "control" not in said(table)


@pytest.mark.parametrize("name", ["PC1", "NC-12", "Control 3", "NTC-2041", "NTC plate 1"])
def test_an_id_that_may_be_a_control_is_kept_with_a_warning(name):
    table = read(listed(name, *FOUR))
    assert table["sample"].tolist() == [name, *FOUR]
    assert f'"{name}" was taken as a sample. If it is a control' in said(table)


@pytest.mark.parametrize(
    "names",
    [
        [f"NC{n}" for n in range(1, 20)],
        [f"NTC{n}" for n in range(1, 20)],
        ["Case 1", "Control 1", "Case 2", "Control 2"],
        ["Adler", "Blank", "Cohen", "PC"],
    ],
)
def test_a_series_a_study_group_and_names_are_samples(names):
    assert ids(listed(*names)) == names


def test_a_short_name_that_comes_twice_is_a_control():
    assert ids(listed("PC1", *FOUR, "PC1")) == FOUR


def test_a_column_of_types_names_controls_but_not_a_study_group():
    table = read("sample,Sample Type\nK1,Serum\nK2,Positive Control\nK3,Control\nK4,Blank")
    assert table["sample"].tolist() == ["K1", "K3"]
    assert '"K2" (row 3) and "K4" (row 5)' in said(table)
    assert '"K3" was taken as a sample' in said(table)


def test_samples_keep_their_wells_and_rows_beside_controls():
    assert placed(read(",1,2\nA,NTC,K2\nB,K1,NTC")) == ["K1 1 B1", "K2 1 A2"]
    with pytest.raises(PoolkitError, match=r"row 4: .* duplicate of row 3"):
        read(listed("NTC", "K1", "K1"))
    with pytest.raises(PoolkitError, match="no samples, only controls"):
        read(listed("NTC", "Blank 1"))


@pytest.mark.parametrize(
    "content",
    [
        "No,sample\n1,x1\n2,x2\n3,\n4,",
        "sample,species\nx1,cow\nx2,hen\n,choose\n,choose\n,choose",
        "sample,species\nx1,pig\nx2,pig\n,pig",
    ],
)
def test_a_templates_unused_rows_are_left_out_and_named(content):
    table = read(content)
    assert table["sample"].tolist() == ["x1", "x2"]
    assert "unused rows" in said(table)


@pytest.mark.parametrize("content", ["sample,owner\nx1,Lee\nx2,Ek\n,Roy", "sample,species\nx1,pig\n,pig\nx2,pig"])
def test_a_row_that_has_lost_its_id_is_refused(content):
    with pytest.raises(PoolkitError, match="id is empty"):
        read(content)


@pytest.mark.parametrize("word", ["n/a", "N/A", "NA", "-", "unknown", "?"])
def test_a_volume_may_be_unknown(word):
    assert read(f"sample,Volume (mL)\nx1,0.5\nx2,{word}")["volume"].tolist() == ["500", ""]


@pytest.mark.parametrize(
    "content",
    [
        "Pool;Members\n1;a, b, c\n2;c, d, e\n3;e, f, a\n4;",
        'Samples,Pool,Size\n"a\nb\nc",1,3\nc|d|e,2,3\ne;f;a,3,3',
        "pool,samples\n1,a,b,c\n2,c,d,e\n3,e,f,a",
        "pool,members\n1,a,b,c\n2,c,d,e,NTC\n3,e,f,a\n4,NTC",
        ",a,b,c,d,e,f,NTC\nPool_A,1,1,1,0,0,0,0\nPool_B,0,0,1,1,1,0,1\nPool_C,1,0,0,0,1,1,0\nPool_D,0,0,0,0,0,0,1",
        "sample,P01,P02,P03,P04\na,1,,1,\nb,1,,,\nc,1,1,,\nNTC,,,,1\nd,,1,,\ne,,1,1,\nf,,,1,\nNTC,,,,",
        "sample,P01,P02,P03\na,1,0,1\nb,1,0,0\nc,1,1,0\nd,0,1,0\ne,0,1,1\nf,0,0,1\n,0,0,0",
        "sample,pool\na,1|3\nb,1\nc,1|2\nNTC,\nd,2\ne,2|3\nf,3\nBlank 1,3\n,4\n,5",
    ],
)
def test_a_matrix_of_any_shape_gives_its_pools_without_controls(content):
    design = poolkit.read_matrix(named(content))
    assert sorted(pools(design)) == sorted(POOLS)
    assert not design.columns
    assert ('not pooled: "NTC"' in " ".join(design.warnings)) == ("NTC" in content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("pool,samples\n1,S1 S2\n2,S3+S4", [["S1", "S2"], ["S3", "S4"]]),
        ('pool,samples\n1,"Cow 1, Cow 2"\n2,Cow 3', [["Cow 1", "Cow 2"], ["Cow 3"]]),
        ("pool;sample\n1;Lee, Ann\n1;Ek, Bo", [["Ek, Bo", "Lee, Ann"]]),
        (",S1,S2,S3\nP1,1,1,0\nP2,0,1,1", [["S1", "S2"], ["S2", "S3"]]),
        ("sample,pool\nPC1,1\nPC1,2\nK1,1\nK2,2", [["K1", "PC1"], ["K2", "PC1"]]),
    ],
)
def test_ids_are_parted_only_where_they_are_several(content, expected):
    assert pools(poolkit.read_matrix(named(content))) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sample,a,b\nPool 1,1,0\nPool 2,1,1", 'Head them "pool"'),
        ("sample,pool\na,|", "a has no pool"),
        ("pool,samples\n1,a,b\n1,c,d", "more cells than headings"),
        ("pool;samples\n1;a,b\n2;c,d,c", "row 3: c is listed twice"),
    ],
)
def test_a_matrix_that_is_unclear_is_refused(content, message):
    with pytest.raises(PoolkitError, match=message):
        poolkit.read_matrix(named(content))


def test_a_matrix_that_does_not_show_its_way_round_says_how_it_was_read():
    assert "rows were read as samples" in poolkit.read_matrix(named(",x,y\na,1,0\nb,1,1")).warnings[0]


POLISH = "sample,pool\nŁódź1,A\nŁódź2,A\nŁódź3,B\nŁódź4,B"
ROUTINE = 'encoding = "cp1250"'


@pytest.mark.parametrize("saved_as", ["cp1250", "utf-8", "utf-16"])
@pytest.mark.usefixtures("brief_plans")
def test_a_routines_code_page_is_for_lists_that_are_not_unicode(cli, tmp_path, saved_as):
    (tmp_path / "list.csv").write_text(POLISH, encoding=saved_as)
    (tmp_path / "lab.toml").write_text(ROUTINE, encoding="utf-8")
    assert poolkit.read_samples("list.csv", assay="lab.toml")["sample"][0] == "Łódź1"
    assert poolkit.read_matrix("list.csv", assay="lab.toml").samples[0] == "Łódź1"
    for source in ("list.csv --positives 1", "--matrix list.csv"):
        cli(f"design {source} --assay lab.toml -o run.xlsx --force")
        assert poolkit.read_workbook("run.xlsx").design.samples[0] == "Łódź1"
    assert "Windows-1252" not in cli("plan list.csv --positives 1 --assay lab.toml").output


def test_a_given_code_page_overrules_the_routines():
    assert ids("sample\nЖ1".encode("cp1251"), encoding="cp1251", assay=named(ROUTINE, "lab.toml")) == ["Ж1"]


@pytest.mark.parametrize("field", ["samples", "matrix"])
def test_the_page_reads_a_list_in_the_routines_code_page(field):
    def upload(text, name):
        return {"name": name, "data": base64.b64encode(text.encode("cp1250")).decode()}

    fields = {field: upload(POLISH, "list.csv"), "assay": upload(ROUTINE, "lab.toml"), "prevalence": "0.02"}
    answer = create_app().test_client().post("/_page/design", json=fields).json
    run = poolkit.read_workbook(named(base64.b64decode(answer["workbook"]["data"]), "run.xlsx"))
    assert run.design.samples[0] == "Łódź1"
