"""The folder as a record: `check`, the index as a cache, odd names, and folders that are moved, closed or not ours."""

import json
import os
import re
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import poolkit
from helpers import AWKWARD_IDS, libreoffice, named
from lab_days import calls_in, export, new_lab, released
from lab_faults import SMALL, STEPS, answers, files_in, midweek, needs_fork, restored, started
from poolkit import PoolkitError


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """With a step of each kind, and a workbook that had a deviation in it from the start."""
    lab = midweek(tmp_path_factory.mktemp("original"))
    lab.amend("Tue", rename={"T2": "T9"})
    STEPS["results"](lab)
    lab.withdraw("Tue")
    STEPS["release"](lab)
    return lab.folder.parent


@pytest.fixture
def lab(original, tmp_path):
    return restored(original, tmp_path / "home")


def problems(lab):
    return " ".join(lab.check()["problems"])


def flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    "harm",
    [flipped, lambda data: data + b"\n", lambda data: data[:-1], lambda data: b"", None],
    ids=["a bit", "longer", "shorter", "empty", "gone"],
)
def test_check_names_any_file_that_was_changed_or_is_missing(lab, harm):
    files = {name: data for name, data in files_in(lab.folder).items() if name not in ("lock", "index.sqlite")}
    assert len(files) > 30
    for name, data in files.items():
        path = lab.folder / name
        path.write_bytes(harm(data)) if harm else path.unlink()
        assert str(path) in problems(lab)
        path.write_bytes(data)
    assert problems(lab) == ""


def test_any_missing_step_is_named_and_stops_all_work_even_without_the_index(lab, tmp_path):
    (lab.folder / "index.sqlite").unlink()
    steps = sorted(lab.folder.glob("journal/*"))
    for number, step in enumerate(steps, start=1):
        step.rename(tmp_path / "away")
        assert f"step {number} is missing" in problems(lab)
        with pytest.raises(PoolkitError, match=f"step {number} is missing"):
            released(lab)
        (tmp_path / "away").rename(step)
    shutil.rmtree(lab.folder / "journal")
    assert "steps 1 to 8 are missing" in problems(lab)


def test_one_can_go_back_to_an_older_journal_as_the_message_says(lab):
    shutil.rmtree(max(lab.folder.glob("journal/*")))
    assert "delete poolkit-lab.json" in problems(lab)
    (lab.folder / "poolkit-lab.json").unlink()
    assert (list(calls_in(released(lab))), problems(lab)) == (["M3", "M4"], "")


def test_steps_of_a_copy_that_went_its_own_way_are_noticed(original, lab, tmp_path):
    other = restored(original, tmp_path / "other")
    lab.new(named(SMALL, "ours.toml"))
    other.new(named(SMALL, "theirs.toml"))
    shutil.copytree(other.folder / "journal", lab.folder / "journal", dirs_exist_ok=True)
    with pytest.raises(PoolkitError, match="000009-assay-ours and 000009-assay-theirs have the same number"):
        lab.status()
    assert "the same number" in problems(lab)
    shutil.rmtree(lab.folder / "journal/000009-assay-ours")
    assert "is not the step that" in problems(lab)


def tick(book):
    next(row[0] for row in book["Pipetting"].iter_rows() if row[0].value == "☐").value = "x"


def type_a_result(book):
    next(row[1] for row in book["Results"].iter_rows() if row[0].value == "A").value = "negative"


def note_a_deviation(book):
    sheet = book["Deviations"]
    top = next(row[0].row for row in sheet.iter_rows() if row[0].value == "What happened")
    row = next(row for row in range(top, top + 9) if not sheet.cell(row, 1).value)
    sheet.cell(row, 1, "dropped"), sheet.cell(row, 2, "T1")


@pytest.mark.parametrize("enter", [tick, type_a_result, note_a_deviation])
def test_check_passes_a_workbook_that_was_filled_in_but_no_other_in_its_place(lab, enter):
    monday, *tuesdays = sorted(lab.folder.glob("journal/*/batch-*.xlsx"))
    for path in tuesdays:
        book = openpyxl.load_workbook(path)
        enter(book)
        book.save(path)
    assert (len(tuesdays), problems(lab)) == (2, "")
    shutil.copy(tuesdays[0], monday)
    tuesdays[1].write_bytes(tuesdays[1].read_bytes() + b"more")
    assert [each.partition(": ")[0] for each in lab.check()["problems"]] == [str(monday), str(tuesdays[1])]


@pytest.mark.slow
def test_check_passes_a_workbook_that_was_ticked_and_saved_by_libreoffice(lab, tmp_path):
    path = max(lab.folder.glob("journal/*/batch-*.xlsx"))
    book = openpyxl.load_workbook(path)
    tick(book)
    book.save(path)
    shutil.copy(libreoffice(path, tmp_path), path)
    assert problems(lab) == ""


def test_check_ends_with_code_1_in_the_terminal(cli, lab):
    assert "all as recorded" in cli("lab check home/lab").stdout
    next(lab.folder.glob("journal/*/sent-*")).unlink()
    assert "1 problem" in cli("lab check home/lab", code=1).stdout


def test_an_index_that_is_damaged_anywhere_gives_the_same_answers(lab):
    index, expected = lab.folder / "index.sqlite", answers(lab)
    whole, rng = index.read_bytes(), np.random.default_rng(1)
    pages = range(0, len(whole), 4096)
    damaged = [
        rng.bytes(len(whole)),
        *(whole[: start + more] for start in pages for more in (0, 4000)),
        *(whole[:start] + bytes(4096) + whole[start + 4096 :] for start in pages),
    ]
    for data in damaged:
        index.write_bytes(data)
        assert answers(lab) == expected
    index.unlink()
    assert (answers(lab), index.exists()) == (expected, True)
    index.unlink()
    index.mkdir()
    assert answers(lab) == expected


@pytest.mark.parametrize("script", ["PRAGMA user_version = 0; DELETE FROM tests", "DROP TABLE tests"])
def test_an_index_of_another_layout_is_built_again(lab, script):
    expected = answers(lab)
    with closing(sqlite3.connect(lab.folder / "index.sqlite")) as db:
        db.executescript(script)
    assert answers(lab) == expected


def test_check_mends_an_index_that_looks_sound(lab):
    expected = answers(lab)
    with closing(sqlite3.connect(lab.folder / "index.sqlite")) as db:
        db.executescript("UPDATE tests SET due = 1")
    assert (problems(lab), answers(lab)) == ("", expected)


@pytest.mark.parametrize("steps", [1, 8, 9])
def test_another_labs_index_gives_the_same_answers(lab, tmp_path, steps):
    other, expected = new_lab(tmp_path, **{f"assay{number}": SMALL for number in range(steps)}), answers(lab)
    shutil.copy(other.folder / "index.sqlite", lab.folder)
    assert answers(lab) == expected


@needs_fork
@pytest.mark.parametrize("without", ["", "index.sqlite", "lock"])
def test_a_folder_that_is_read_only_can_be_looked_at(lab, without):
    expected = answers(lab), list(lab.report("Mon").retests), ""
    with tempfile.TemporaryDirectory() as name:  # pytest's own folder is closed to other users
        home = Path(name)
        closed = poolkit.open_lab(shutil.copytree(lab.folder, home / "lab?#%", ignore=shutil.ignore_patterns(without)))
        for path in (home, *home.rglob("*")):
            path.chmod(0o555 if path.is_dir() else 0o444)
        before = files_in(home)

        def as_a_visitor(work):
            return started(lambda: (os.getuid() or os.setuid(65534), work())[1])()

        assert as_a_visitor(lambda: (answers(closed), list(closed.report("Mon").retests), problems(closed))) == expected
        for change in (lambda: closed.withdraw("Mon"), lambda: released(closed)):
            assert re.search("read-only.*Nothing was recorded", str(as_a_visitor(change)))
        assert files_in(home) == before


COMMANDS = ["status {}", "check {}", "sample {} M1", "pool {} --samples 4", "release {} -o x.csv", "results {}"]


@pytest.mark.parametrize("file", ["poolkit-lab.json", "journal/000008-release-first.csv/entry.json"])
def test_a_newer_format_is_refused(cli, lab, file):
    (lab.folder / file).write_text(json.dumps({"format": 2, "all else": "is different"}), encoding="utf-8")
    before = files_in(lab.folder)
    for line in COMMANDS:
        assert "newer version of poolkit (format 2;" in cli(f"lab {line.format('home/lab')}", code=1).output
    assert files_in(lab.folder) == before


def test_a_wrong_folder_is_refused_and_nothing_is_left_behind(cli, tmp_path):
    for folder in ("empty", "diary/journal"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "bvd.toml").write_text(SMALL, encoding="utf-8")
    (tmp_path / "bad.toml").write_text("pool_sise = 3", encoding="utf-8")
    before = sorted(tmp_path.rglob("*"))
    for folder in ("bvd.toml", "bvd.toml/lab", "missing/lab", "empty", "diary", "x" * 300):
        for line in COMMANDS:
            assert re.search("is no lab folder|too long", cli(f"lab {line.format(folder)}", code=1).output)
    assert "is a file" in cli("lab new bvd.toml --assay bvd.toml", code=1).output
    assert "has its own journal" in cli("lab new diary --assay bvd.toml", code=1).output
    assert "pool_sise" in cli("lab new missing --assay bad.toml", code=1).output
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("name", ["journal/calls.csv", "poolkit-lab.json", "index.sqlite", "lock"])
def test_a_release_cannot_overwrite_the_record(lab, name):
    with pytest.raises(PoolkitError, match="the lab's own record"):
        lab.release(lab.folder / name, format="lims", force=True)


ODD_NAMES = ["../x", "..\\x", "CON", "a:b", "a?b", "nul.txt", "Müller", "Möller", "検体", "dots...", "-", "n" * 40]
ON_WINDOWS = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))[\w.-]*[\w-]", re.IGNORECASE | re.ASCII)


def test_odd_names_stay_inside_the_folder_and_are_valid_on_windows(tmp_path):
    lab = new_lab(tmp_path / "deep", **dict.fromkeys([*ODD_NAMES, "n" * 200], SMALL))
    for number, name in enumerate(ODD_NAMES):
        file = "n" * 200 if len(name) == 40 else name
        batch = lab.pool(named(f"sample\nA{number}\nB{number}", f"{file}.csv"), name=name, assay="con")
        lab.results(export(batch, name=file), batch=name)
        assert lab.release(named(b"", file), format="lims")["released"] == 2
        assert lab.sample(f"A{number}")["tests"][0]["batch"] == name
    lab.pool(["C", "D"], assay="con", export=["labels", "LABELS"])
    for name, cause in (("con", 'There is a batch "CON"'), ("n" * 200, "1 to 40 characters")):
        with pytest.raises(PoolkitError, match=cause):
            lab.pool(["X", "Y"], name=name, assay="con")
    paths = [path.relative_to(lab.folder) for path in tmp_path.rglob("*") if path != lab.folder.parent]
    assert [path for path in paths if not all(map(ON_WINDOWS.fullmatch, path.parts)) or len(str(path)) > 130] == []
    assert (len({str(path).casefold() for path in paths}), problems(lab)) == (len(paths), "")
    assert {path.suffix for path in lab.folder.glob("journal/*/samples-*")} == {".csv"}


def test_a_folder_that_was_moved_needs_nothing_from_where_it_was(tmp_path):
    old = tmp_path / "old"
    old.mkdir()
    (old / "model.csv").write_text("positives,negative,positive\n0,0.999,0.001\n1,0.01,0.99\n", encoding="utf-8")
    (old / "bvd.toml").write_text(f'{SMALL}model = "table:file=model.csv"', encoding="utf-8")
    (old / "list.csv").write_text("sample\nM1\nM2\nM3\nM4\n", encoding="utf-8")
    lab = poolkit.open_lab(old / "lab")
    lab.new(old / "bvd.toml")
    (old / "export.txt").write_bytes(export(lab.pool(old / "list.csv"), ["M1"]).getvalue())
    lab.results(old / "export.txt")
    assert [name for name, data in files_in(lab.folder).items() if os.fsencode(tmp_path.name) in data] == []
    moved = poolkit.open_lab(lab.folder.rename(tmp_path / "neu ä"))
    shutil.rmtree(old)
    moved.results(export(moved.pool(), ["M1"], seed=1))
    assert calls_in(released(moved)) == {"M1": "positive", "M2": "negative", "M3": "negative", "M4": "negative"}


def test_awkward_ids_survive_the_whole_way(tmp_path):
    lab, samples = new_lab(tmp_path), [*AWKWARD_IDS, "123", "100000", "na", "a\\b", "%", "it's", "x", "y"]
    positives = ["00123", "=1+1", "_x0041_"]
    listed = "sample\n" + "\n".join('"' + each.replace('"', '""') + '"' for each in samples)
    lab.results(export(lab.pool(named(listed)), positives))
    (lab.folder / "index.sqlite").unlink()
    retests = lab.pool()
    assert list(poolkit.read_workbook(retests["workbook"]).design.samples) == samples
    lab.results(export(retests, positives, seed=1))
    expected = {each: "positive" if each in positives else "negative" for each in samples}
    assert {each: lab.sample(each)["call"] for each in samples} == expected
    rows = released(lab)
    assert (calls_in(rows), [row["sample"] for row in rows if row["sample"][0] in "=+@"]) == (expected, [])
    with pytest.raises(PoolkitError, match="has no sample"):
        lab.sample("\udcff")  # as a terminal in another encoding gives it
