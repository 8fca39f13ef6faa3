"""Writers as users reach them: by `decode`, `write_report`, the assay file and the page."""

import base64
import json
from dataclasses import replace
from pathlib import Path

import pytest

import poolkit
from helpers import named
from poolkit.core.routine import Routine
from poolkit.plugin import Writer
from poolkit.web.server import create_app

ASSAY = """pool_size = 4

[writers.lims]
columns = ["sample", "call"]
separator = "\\t"
negative = "no,x=1"

[writers.hl7]
receiver = "LIS"
test = 4711
"""
OWN = '''
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from poolkit.plugin import Writer, hookimpl

@dataclass
class Mine(Writer):
    """Mine."""
    codes: Mapping[str, str] = field(default_factory=dict)
    heading: Path | None = None
    width: int = 1
    suffix = "SUFFIX"
    def write(self, calls):
        return f"{self.heading and self.heading.read_text()} {dict(self.codes)} {len(calls) // self.width}"

@hookimpl
def register_writers(register):
    register("NAME", Mine)
'''
DECODE = "decode run.xlsx results.csv"
HELD = "has 4 final calls. 4 samples are held back"


@pytest.fixture
def lab(cli):
    """Eight samples in two pools, of which the first is positive."""
    Path("assay.toml").write_text(ASSAY, encoding="utf-8")
    Path("results.csv").write_text("pool,result\nP01,positive\nP02,negative\n", encoding="utf-8")
    cli("design --samples 8 --assay assay.toml -o run.xlsx")
    Path("assay.toml").unlink()
    return cli


def own_writer(name="mine", suffix=".txt"):
    Path(f"{name}.py").write_text(OWN.replace("SUFFIX", suffix).replace("NAME", name), encoding="utf-8")
    poolkit.load_plugin(f"{name}.py")


def rows(file):
    return Path(file).read_text("utf-8").splitlines()


def post(**fields):
    def upload(name):
        return {"name": name, "data": base64.b64encode(Path(name).read_bytes()).decode()}

    fields |= {"workbook": upload("run.xlsx"), "results": [upload("results.csv")]}
    return create_app().test_client().post("/_page/report", json=fields).json


def test_every_output_is_written_and_a_plain_csv_stays_as_it_was(lab):
    done = lab(f"{DECODE} -o calls.csv -o calls.HL7 -o report.html")
    assert rows("calls.csv")[0].startswith("sample,call,probability,reason")
    assert [row.split("|")[3:5] for row in rows("calls.HL7") if row[:3] == "OBR"] == [
        [f"S00{n}", "4711"] for n in (5, 6, 7, 8)
    ]
    assert "<html" in Path("report.html").read_text("utf-8")
    assert f"calls.HL7 {HELD}" in done.stderr


def test_the_format_leaves_reports_alone_and_takes_the_workbooks_parameters(lab):
    done = lab(f"{DECODE} -o lims.csv -o calls.json --format lims --json")
    assert rows("lims.csv") == ["sample\tcall", *(f"S00{n}\tno,x=1" for n in (5, 6, 7, 8))]
    assert json.loads(Path("calls.json").read_text("utf-8"))["final"] == json.loads(done.stdout)["final"]
    assert HELD in done.stderr


def test_a_spec_overrules_a_given_file_which_overrules_the_workbook_in_later_rounds_too(lab):
    Path("new.toml").write_text('[writers.lims]\nnegative = "NEG"\npositive = "POS"\n', encoding="utf-8")
    lab("retest run.xlsx results.csv --assay new.toml -o round2.xlsx")
    Path("two.csv").write_text(
        "pool,result\nR2P01,positive\n" + "".join(f"R2P0{n},negative\n" for n in (2, 3, 4)), encoding="utf-8"
    )
    done = lab("decode round2.xlsx two.csv -o lims.csv --format lims:positive=YES")
    assert rows("lims.csv")[:3] == ["sample\tcall", "S001\tYES", "S002\tNEG"]
    assert "held back" not in done.output


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o a.csv -o ./A.csv --force", "are the same file"),
        ("-o a.csv -o results.csv --force", "is also an input"),
        ("-o a.csv -o a.pdf", "and a writer's in .hl7"),
        ("-o a.html -o a.json --format lims", "has no file to write"),
        ("--format hl7", "such as -o calls.hl7"),
        ("-o a.csv --format limbs", "Installed: lims and hl7"),
        ("-o a.html -o a.hl7 --format hl7:order_column=x", 'no column "x"'),
    ],
)
def test_a_refusal_leaves_no_file(lab, flags, cause):
    before = set(Path().iterdir())
    assert cause in lab(f"{DECODE} {flags}", code=1).stderr
    assert set(Path().iterdir()) == before


def test_a_full_disk_at_the_second_file_leaves_the_first_unwritten(lab, monkeypatch):
    room = [1]

    def fsync(descriptor):
        if not room:
            raise OSError(28, "No space left on device")
        room.pop()

    before = set(Path().iterdir())
    monkeypatch.setattr("os.fsync", fsync)
    assert "b.json: it cannot be written" in lab(f"{DECODE} -o a.csv -o b.json", code=1).stderr
    assert set(Path().iterdir()) == before


def test_a_labs_own_writer_gets_its_suffix_and_its_section(lab):
    own_writer()
    Path("own.toml").write_text(
        '[writers.mine]\nwidth = 2\n[writers.mine.codes]\n"Flu A" = "1;a=b"\n', encoding="utf-8"
    )
    lab(f"{DECODE} --assay own.toml -o out.txt")
    assert rows("out.txt") == ["None {'Flu A': '1;a=b'} 2"]
    assert 'The writer "mine" of package mine.py failed' in lab(f"{DECODE} -o b.txt --format mine:width=0", 1).stderr
    own_writer("other")
    assert "the writers mine and other write .txt" in lab(f"{DECODE} -o c.txt", code=1).stderr
    assert create_app().test_client().get("/_page/plugins").status_code == 200


def test_a_writer_of_json_takes_that_output(lab):
    own_writer(suffix=".json")
    lab(f"{DECODE} -o out.json -o report.html --format mine")
    assert rows("out.json") == ["None {} 4"]


def test_only_a_spec_of_the_users_own_opens_a_file(lab):
    own_writer()
    Path("heading").write_text("Hello", encoding="utf-8")
    lab(f"{DECODE} -o out.txt --format mine:heading=heading")
    assert rows("out.txt") == ["Hello {} 4"]
    assert "names a file" in str(post(format="mine:heading=heading"))
    Path("own.toml").write_text('[writers.mine]\nheading = "heading"\n', encoding="utf-8")
    assert "names a file" in lab(f"{DECODE} --assay own.toml", code=1).stderr
    run = poolkit.read_workbook("run.xlsx")
    routine = Routine({"writers": ('mine.heading = "heading"',)}, "made.toml")
    poolkit.write_workbook(replace(run, design=replace(run.design, routine=routine)), "run.xlsx", force=True)
    assert "names a file" in lab(f"{DECODE} -o stored.txt", code=1).stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[writers.lims]\nseperator = ";"', 'line 3: The writer "lims": it has no parameter "seperator"'),
        ('[writers.lims]\nseparator = "x"', 'line 2: The writer "lims": separator must be'),
        ("[writers.lims]\nseparator = ;", "line 3: it cannot be read. Text stands between two quotation marks: separ"),
        ("[writers.lims]\ncutoff = 37", "line 3: .* Move it above"),
        ("[writers.lims]\ncolumns = [[1]]", "line 3: .* columns must be a list of texts"),
        ("[writers.lims]\n[writers.lims]", "line 3: Write a writer's title once"),
        ("[writers.hl7]\n[writers.hl7.code]\nA = 1", 'line 3: .* no parameter "code"'),
        ("[writers.hl7.codes]\nFlu A = '1'", 'line 3: .*"Flu A" = '),
        ("[writers.limbs]", 'line 2: There is no writer plugin "limbs"'),
        ("[writers]\nseparator = ';'", r"line 2: writers must be a section for each writer"),
        ('writer = "lims"', r"line 2: .* \[writers.NAME\]"),
    ],
)
def test_a_writers_section_is_checked_when_the_file_is_read(text, cause):
    with pytest.raises(poolkit.PoolkitError, match=f"a.toml, {cause}"):
        poolkit.make_design(8, assay=named(f"pool_size = 4\n{text}\n", "a.toml"))


def test_the_page_gets_a_writers_file_and_hears_what_is_held_back(lab):
    answer = post(format="lims:negative=N")
    assert answer["name"] == "calls-lims.csv"
    assert base64.b64decode(answer["data"]).splitlines()[1] == b"S005\tN"
    assert HELD in answer["warnings"][0]


class Careless(Writer):
    def __init__(self, line):
        self.line = line

    def write(self, calls):
        return "\n".join(map(self.line, calls)) or None


@pytest.mark.parametrize(
    ("line", "failure"),
    [
        (lambda call: call.sample, "would be a formula"),
        (lambda call: call.sample.lstrip("0"), "two ids give the same file"),
        (lambda call: str(call.call == "positive"), "it tells the calls apart"),
        (lambda call: call.call, "a target's call is lost"),
        (lambda call: call.call, "looks like a first call"),
        (lambda call: call.call, "no calls: write must return"),
        (lambda call, numbers=iter(range(99)): str(next(numbers)), "two files differ"),  # noqa: B008
    ],
)
def test_the_conformance_check_catches_a_careless_writer(line, failure):
    with pytest.raises(poolkit.PoolkitError, match=failure):
        poolkit.check_plugin(Careless(line))
