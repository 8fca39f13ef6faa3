"""Every refusal fits on a screen, and every spec that it offers reads the file."""

import contextlib
import importlib
import math
from pathlib import Path

import pytest

import poolkit
from helpers import CASES, named
from plugins.test_exports import offered
from poolkit.inputs.refusals import RefusedError

WIDE = "\n".join(
    ",".join([first, *(cell.format(n) for n in range(40))])
    for first, cell in (("Well", "A figure with a long name {}"), ("A1", "{}.5"), ("B1", ""))
)
MANY = "\n\n".join(f"Well,Foo {n},Bar {n}\nA1,1.5,2.5\nB1,3.5," for n in range(30))


def inline_files(value):
    """The files among a test's constants and parameters."""
    if isinstance(value, bytes) or (isinstance(value, str) and "\n" in value.strip()):
        yield value
    elif isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from inline_files(each)
    else:
        yield from (file for mark in getattr(value, "pytestmark", ()) for file in inline_files(mark.args))


def cases():
    for file in sorted(CASES.rglob("*")):
        if file.is_file() and ".expected." not in file.name:
            yield file.name, file.read_bytes()
    for path in sorted(Path(__file__).parent.glob("test_*.py")):
        for name, value in vars(importlib.import_module(f"plugins.{path.stem}")).items():
            if name.isupper() or name.startswith("test_"):
                yield from ((f"{path.stem}.{name}", content) for content in inline_files(value))


def refusal_of(name, content):
    with contextlib.suppress(poolkit.PoolkitError):  # a cell that cannot be read has no offers
        try:
            poolkit.read_results(named(content, name))
        except RefusedError as error:
            return error
    return None


def screen_rows(text):
    return sum(math.ceil(len(line) / 80) or 1 for line in text.splitlines())


def test_every_offer_reads_its_file_and_every_refusal_fits_a_screen():
    tried = 0
    for name, content in cases():
        if error := refusal_of(name, content):
            assert screen_rows(f"Error: {error}") <= 24, error
            specs = [spec for offer in error.offers for spec in offer.choices.values()]
            assert set(offered(str(error))) <= set(specs), error
            for spec in specs:
                readings = poolkit.read_results(named(content, name), reader=spec)
                assert any(reading.entry.text or reading.entry.verdict for reading in readings), (name, spec)
                tried += 1
    assert tried > 80


@pytest.mark.parametrize("text", [WIDE, MANY], ids=["wide", "many"])
def test_a_long_refusal_says_that_it_was_cut(cli, tmp_path, text):
    (tmp_path / "long.csv").write_text(text, encoding="utf-8")
    message = cli("read long.csv", code=1).stderr
    assert (screen_rows(message) <= 24, "Not shown" in message) == (True, True)
    cli(f"read long.csv --reader '{offered(message)[0]}'")


def test_the_likeliest_offer_comes_first():
    error = refusal_of("two.csv", "Well,Gain\nA1,3\nB1,3\n\nWell,Lamp,Quantity,Ct\nA1,7,900,25\nB1,7,800,26")
    assert [spec.split(",")[1] for spec in offered(str(error))] == [
        f"value={name}" for name in ("Ct", "Quantity", "Lamp", "Gain")
    ]


def test_units_under_a_heading_do_not_spoil_its_offers():
    error = refusal_of("units.csv", "Well,Foo,Bar\n,23.5 °C,23.6 °C\nA1,0.5,0.6\nB1,0.7,0.8")
    assert "value=Foo" in offered(str(error))[0]
