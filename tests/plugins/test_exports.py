"""Small exports in the shape of real ones: each is understood, or refused with a way on."""

import re
import shlex

import pytest

import poolkit
from helpers import CASES, design_of, named
from plugins.test_readers import groups
from poolkit import PoolkitError

EXPORTS = CASES / "exports"
REFUSED = {
    "biomark.csv": "Biomark export, and a chip's chambers are not plate wells",
    "luminex-xponent.csv": "Luminex",
    "magellan-layout-as-signal.xlsx": "kinetic",
    "msd-multispot.txt": "MSD",
    "native.eds": "Applied Biosystems run file.*export the Results table",
    "openarray.txt": r"through-holes \(A1a1\) are not plate wells",
    "sds-96-numbered.txt": "size is not stated",
}
READ = sorted({file.name.removesuffix(".expected.csv") for file in EXPORTS.glob("*.expected.csv")} - set(REFUSED))
CTS = {"A1": 25.4, "C1": 27.1, "H1": 22.8} | dict.fromkeys(["B1", "D1", "E1", "F1", "G1"])


def offered(message):
    return [shlex.split(spec)[0] for spec in re.findall("(?m)^    (?:--reader |reader=)(.*)", message)]


def values(readings):
    return {well: value for _, well, _, value, _ in (reading.row() for reading in readings)}


@pytest.mark.parametrize("name", READ)
def test_an_export_gives_its_expected_readings(cli, name):
    done = cli(f"read {EXPORTS / name}")
    assert groups(done.stdout) == groups((EXPORTS / f"{name}.expected.csv").read_text("utf-8"))
    assert re.fullmatch(rf'Read {name}: format "[\w-]+", \w.+\n', done.stderr)


@pytest.mark.parametrize("name", REFUSED)
def test_an_export_is_refused_for_what_it_is(cli, name):
    assert re.search(f"^Error: {name}.*{REFUSED[name]}", cli(f"read {EXPORTS / name}", code=1).stderr)


def test_a_run_that_was_not_analysed_has_no_results():
    readings = poolkit.read_results(EXPORTS / "rdml-run-not-analysed.xml")
    assert list(readings.to_frame()["status"]) == ["undetected", "ok", "undetected", "invalid", "invalid", "invalid"]
    assert '"tuesday" has no Cq at all' in readings.warnings[0]


@pytest.mark.parametrize("name", ["run.pcrd", "plate.XPT"])
@pytest.mark.parametrize("content", [b"\x00\x01binary\x00" * 9 + bytes(range(256)), b"some text"])
def test_a_run_file_is_named_with_what_to_export(name, content):
    with pytest.raises(PoolkitError, match=r"(CFX run file|Gen5 experiment), not an export.*export"):
        poolkit.read_results(named(content, name))


@pytest.mark.parametrize("name", [name for name in READ if re.match("cfx-(?!german)|eco|iq5|sds|absoluteq", name)])
def test_an_export_decodes_and_the_summary_and_reports_say_what_was_read(cli, tmp_path, name):
    cli("design --samples 6 --prevalence 0.3 --construction dorfman:size=1 -o run.xlsx")
    summary = cli(f"decode run.xlsx {EXPORTS / name} -o report.html").stdout
    assert "Positive: S001 and S003" in summary
    assert f'Read:     {name}: format "' in summary
    assert f"{name}: format &#34;" in (tmp_path / "report.html").read_text("utf-8")


def test_numbered_wells_take_the_runs_plate_size(cli):
    file = EXPORTS / "sds-96-numbered.txt"
    cli("design --samples 6 --prevalence 0.3 --construction dorfman:size=1 -o run.xlsx")
    done = cli(f"decode run.xlsx {file}")
    assert ("Positive: S001 and S003" in done.stdout, "plate of 96" in done.stderr) == (True, True)
    spec = offered(cli(f"read {file}", code=1).stderr)[0]
    assert values(poolkit.read_results(file, reader=spec)) == CTS
    assert values(poolkit.read_results(file, reader="abi:wells=96")) == values(poolkit.read_results(file, plate=96))
    assert "A13" in values(poolkit.read_results(file, plate=384))


def test_the_order_of_numbered_wells_in_a_plain_list_is_never_guessed():
    run, text = poolkit.lay_out(design_of([[1, 0], [0, 1]])), "Well,Ct\n1,25\n2,Undetermined"
    with pytest.raises(PoolkitError, match="order=rows"):
        poolkit.decode(run, poolkit.read_results(named(text), plate=96))
    by_columns = poolkit.read_results(named(text), reader="list:well=Well,order=columns", plate=96)
    assert values(by_columns) == {"A1": 25, "B1": None}


@pytest.mark.parametrize(
    ("text", "choices"),
    [
        ("Pos,Foo,Bar\nA1,1.5,2.5\nA2,3.5,4.5", [{"A1": 1.5, "A2": 3.5}, {"A1": 2.5, "A2": 4.5}]),
        ('Run 7\n\nCup,"Onset, cycles"\nA1,25\nB1,26', [{"A1": 25, "B1": 26}]),
        ("x,A1,1.5\ny,B1,2.5", [{"A1": 1.5, "B1": 2.5}]),
        ("Cup,Lot,Onset\nA1,x,25\nB1,x,", [{"A1": 25}, {"A1": 25, "B1": None}]),
        ("well,Ct,Ct\nA1,25,26", [{"A1": 25}, {"A1": 26}]),
        ("Tube name,Mean\nP01,0.5\nP02,0.7", [{"P01": 0.5, "P02": 0.7}]),
        ("well,od\nA1,0.5\n\npool,ct\nP01,25", [{"A1": 0.5}, {"P01": 25}]),
        (",1,2\nA,0.5,0.6\n\n,1,2\nA,10,20", [{"A1": 0.5, "A2": 0.6}, {"A1": 10, "A2": 20}]),
        ("Mean of 2,1,2\nA,0.5,0.6", [{"A1": 0.5, "A2": 0.6}]),
        (",1,2\nA,0.5,0.6\n\nwell,od\nA1,9\nA2,8", [{"A1": 9, "A2": 8}, {"A1": 0.5, "A2": 0.6}]),
    ],
)
def test_each_spec_that_a_refusal_offers_reads_its_part_of_the_file(text, choices):
    with pytest.raises(PoolkitError) as refusal:
        poolkit.read_results(named(text))
    assert [values(poolkit.read_results(named(text), reader=spec)) for spec in offered(str(refusal.value))] == choices


def test_a_spec_describes_an_unknown_instruments_table():
    text = "Pos,Dye name,Ct,Onset\nA1,FAM,1,25.5\nB1,FAM,2,\nC1,FAM,3,N/A"
    spec = "list:well=Pos,value=Onset,scale=ct,target=Dye name"
    rows = [reading.row()[1:] for reading in poolkit.read_results(named(text), reader=f"{spec},blank=undetected")]
    assert rows == [("A1", "FAM", 25.5, "ok"), ("B1", "FAM", None, "undetected"), ("C1", "FAM", None, "undetected")]
    assert [each.status for each in poolkit.read_results(named(text), reader=spec)] == ["ok", "invalid"]
    with pytest.raises(PoolkitError, match=r"(?s)no table has the headings.*value=Onset"):
        poolkit.read_results(named(text), reader="list:well=Pos,value=Cq")


@pytest.mark.parametrize(
    "text",
    [
        "pool,N1,N2,RP\nP01,25,26,20\nP02,Undetermined,Undetermined,21",
        "pool,Ct N1,Ct N2\nP01,25,26\nP02,Undetermined,Undetermined",
        "pool,FluA,FluB\nP01,pos,neg\nP02,neg,neg",
        "FluA\n,1,2\nA,25,\nB,Undetermined,\n\nFluB\n,1,2\nA,No Ct,\nB,No Ct,",
        "N1,1,2\nA,25,\nB,Undetermined,\n\nRP,1,2\nA,20,\nB,21,",
    ],
)
def test_columns_and_grids_that_are_headed_as_targets_are_left_to_the_option_that_chooses(text):
    run, readings = poolkit.lay_out(design_of([[1, 0], [0, 1]])), poolkit.read_results(named(text))
    with pytest.raises(PoolkitError, match="Choose with target="):
        poolkit.decode(run, readings)
    first = readings.to_frame()["target"][0]
    assert poolkit.decode(run, readings, target=first, prevalence=0.3).positives == ("S01",)


@pytest.mark.parametrize(
    ("heading", "words"),
    [
        ("Vertiefung;Ergebnis", "positiv|negativ|nicht nachgewiesen|ungültig"),
        ("Puits;Résultat", "Positif|NÉGATIF|non détecté|indéterminé"),
        ("Pocillo;Resultado", "detectado|negativo|no detectado|no válido"),
        ("Poço;Resultado", "reagente|não reagente|não detectado|inconclusivo"),
        ("Pozzetto;Esito", "rilevato|negativo|non rilevato|non valido"),
    ],
)
def test_headings_and_words_in_other_languages(heading, words):
    text = "\n".join([heading, *(f"A{n};{word}" for n, word in enumerate(words.split("|"), start=1))])
    rows = [reading.row()[3:] for reading in poolkit.read_results(named(text))]
    assert rows == [("positive", "ok"), ("negative", "ok"), (None, "undetected"), (None, "invalid")]


def test_read_warns_of_a_guessed_code_page(cli, tmp_path):
    (tmp_path / "r.csv").write_bytes("Pool;Résultat\nP01;négatif".encode("cp1252"))
    done = cli("read r.csv")
    assert ("negative,ok" in done.stdout, "--encoding" in done.stderr) == (True, True)
