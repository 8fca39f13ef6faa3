import re
import tomllib

import pytest

from helpers import named
from poolkit.core.routine import Routine
from poolkit.settings.assay_files import read_routine
from poolkit.settings.assay_writing import routine_text
from poolkit.settings.options import FILE_KEYS, OPTIONS

SECTIONS = """
sample_plate = "3x5"
channels = [8, 12]
model = "ct:sd=0.3"
positive_control = [20.5, 28]
[words]
"Not seen" = "negative"
[targets."Flu A.1"]
cutoff = 36.123456789012
[writers.hl7]
receiver = "LIS"
[writers.hl7.codes]
"Flu A.1" = "FLUA^Influenza A RNA^L"
"""


def test_every_key_and_section_is_read_back_the_same():
    every_key = "\n".join(f"{key} = {OPTIONS[key].example}" for key in FILE_KEYS)
    for text in (every_key, SECTIONS, "confirm = false"):
        routine = read_routine(named(text))
        assert read_routine(named(routine_text(routine))).options == routine.options


@pytest.mark.parametrize("name", ['5" tube', "C:\\new\\u0041", "Tierärztin's „Hof“", "a\x7fb\nc", "x] # y", "β🧪"])
def test_any_name_stays_as_it_is(name):
    options = {"within": name, "target": (name, "N2"), f"cutoff[{name}]": (37.0,)}
    text = routine_text(Routine(options))
    assert tomllib.loads(text) == {"within": name, "target": [name, "N2"], "targets": {name: {"cutoff": 37}}}
    assert read_routine(named(text)).options == options


def test_values_are_written_as_a_person_would():
    text = routine_text(Routine({"pool_size": 10, "cutoff": (38.0,), "within": "Höfe", "target": ("N1",)}))
    assert re.findall(r"(?m)^\w.*", text) == ["pool_size = 10", "cutoff = 38", 'within = "Höfe"', 'target = ["N1"]']
