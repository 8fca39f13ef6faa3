"""Lists and assay files are decoded alike."""

import codecs

import pytest

from poolkit.settings.typed_toml import decoded
from poolkit.tables.text import decode_text


@pytest.mark.parametrize(
    ("data", "text"),
    [
        ("Łódź Köln 5".encode() + b"\xb0", "Łódź Köln 5°"),
        (b"\xb5L \xb5L \xb0C\n" + "Grün".encode(), "µL µL °C\nGrün"),
        (codecs.BOM_UTF8 + "Grün\n".encode() + b"\xb5L", "Grün\nµL"),
        ("JOSÉ\u00a0\nKöln\nMálaga".encode("cp1252"), "JOSÉ\u00a0\nKöln\nMálaga"),
    ],
)
def test_text_that_is_only_partly_utf8_keeps_its_letters(data, text):
    assert decode_text(data, "list.csv", None) == decoded(data, "assay.toml") == (text, True)
