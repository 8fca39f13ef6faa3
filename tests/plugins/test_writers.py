"""The built-in writers. HL7 is validated by hl7apy, and read back by python-hl7."""

import csv
import io
import sys
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import hl7
import pytest
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message

import poolkit
from poolkit.core.routine import Routine
from poolkit.plugin import Call, TargetCall
from poolkit.reports.writing import write_calls

TIME = datetime(2025, 3, 3, 23, 30, tzinfo=timezone(timedelta(hours=-5)))
NEGATIVE = Call(
    sample="S1",
    call="negative",
    tested="pooled",
    pools=("P01",),
    pool_size=8,
    value=None,
    batch="Monday",
    time=TIME,
    caution="Pooled | diluted.",
    by="Kim",
)
POSITIVE = replace(NEGATIVE, sample="S2", call="positive", tested="alone", value=28.25, caution="")
PANEL = replace(
    POSITIVE,
    sample="S3",
    caution="Pooled.",
    targets={
        "FluA": TargetCall(call="positive", tested="alone", value=28.25),
        "IFN-β": TargetCall(call="negative", tested="pooled", value=None),
        "RSV": TargetCall(call="negative", tested="alone", value=None),
    },
)
USUAL = "sample,call,tested,pools,pool_size,value,batch,date,corrected"


def written(spec, *calls):
    return write_calls(calls, spec, "", Routine())


def lines(spec, *calls):
    return written(spec, *calls).content.decode().splitlines()


@pytest.mark.parametrize("spec", ["lims", "lims:separator=;,rename=sample=Id;call=Result", "hl7:codes=A=1^a^L;B=2"])
def test_they_conform(spec):
    assert "a correction is marked" in poolkit.check_plugin(spec)


def test_the_csv_has_the_columns_of_a_release():
    assert lines("lims") == [USUAL]
    assert lines("lims", NEGATIVE, replace(POSITIVE, corrected=True, pools=("P01", "P07"))) == [
        USUAL,
        "S1,negative,pooled,P01,8,,Monday,2025-03-03,no",
        "S2,positive,alone,P01; P07,8,28.25,Monday,2025-03-03,yes",
    ]


def test_calls_may_differ_in_targets_and_own_columns_and_none_replaces_ours():
    own = replace(NEGATIVE, columns={"owner": "Ash", "Date": "1 May", "call_RSV": "mine"})
    assert lines("lims", own, replace(PANEL, columns={"ward": "7"})) == [
        f"{USUAL},call_FluA,call_IFN-β,call_RSV,owner,Date (sample list),call_RSV (sample list),ward",
        "S1,negative,pooled,P01,8,,Monday,2025-03-03,no,,,,Ash,1 May,mine,",
        "S3,positive,alone,P01,8,28.25,Monday,2025-03-03,no,positive,negative,negative,,,,7",
    ]


def test_a_lab_chooses_columns_headings_separator_and_words():
    spec = "lims:columns=sample,call,value,caution,by,rename=sample=Probe;call=Befund,separator=;,decimal=comma"
    assert lines(f"{spec},positive=POS,negative=NEG,pooled_negative=NEGP", NEGATIVE, POSITIVE) == [
        "Probe;Befund;value;caution;by",
        "S1;NEGP;;Pooled | diluted.;Kim",
        "S2;POS;28,25;;Kim",
    ]


@pytest.mark.parametrize(("name", "mark"), [("comma", ","), ("semicolon", ";"), ("tab", "\t"), ("bar", "|")])
def test_text_stays_text_under_every_separator(name, mark):
    text = 'a,b;c\t"d"|e\nf\rg'
    content = written(f"lims:separator={name}", replace(NEGATIVE, sample="=1+1", columns={"@x": text})).content
    titles, row = csv.reader(io.StringIO(content.decode(), newline=""), delimiter=mark)
    assert (titles[-1], row[0], row[-1]) == ("'@x", "'=1+1", text)


def test_what_the_chosen_columns_lose_is_said():
    notes = " ".join(written("lims:columns=sample,call,wrad", replace(PANEL, corrected=True)).warnings)
    assert all(part in notes for part in ('no column "wrad"', "Add corrected", "Add call_FluA, call_IFN-β, call_RSV"))


@pytest.mark.parametrize(
    ("spec", "call", "cause"),
    [
        ("lims:positive=x,pooled_negative=X", NEGATIVE, "a word of their own"),
        ("lims:columns=sample,value", NEGATIVE, "must have sample, and call"),
        ("lims:columns=sample,call_FluA", NEGATIVE, 'No column has the call of sample "S1"'),
        ("lims:rename=tested=Call", NEGATIVE, 'heading "call"'),
        ("lims:rename=tested", NEGATIVE, "rename must be names that each have one text"),
        ("lims:separator=x", NEGATIVE, "separator must be"),
        ("lims:encoding=hex", NEGATIVE, "encoding must be"),
        ("lims:encoding=cp1252", replace(NEGATIVE, sample="β1"), 'Sample "β1": cp1252 has no "β"'),
        ("hl7:results=positive=260415000", NEGATIVE, "the same code"),
        ("hl7:test=^Flu", NEGATIVE, "test must be code"),
        ("hl7:order_column=Auftrag", NEGATIVE, 'no column "Auftrag"'),
        ("hl7", replace(NEGATIVE, sample="x" * 300), "too long for OBR-3"),
    ],
)
def test_what_cannot_be_written_truly_is_refused(spec, call, cause):
    with pytest.raises(poolkit.PoolkitError, match=cause):
        written(spec, call)


@pytest.fixture
def messages(tmp_path):
    """Each message as python-hl7 reads it, once hl7apy has found no error, and no value outside its tables."""

    def read(spec, *calls):
        texts = hl7.split_file(written(spec, *calls).content.decode())
        for text in texts:
            parse_message(text, validation_level=VALIDATION_LEVEL.STRICT).validate(report_file=tmp_path / "report")
            assert (tmp_path / "report").read_text("utf-8") == ""
        assert len(texts) == len(calls)
        return [hl7.parse(text) for text in texts]

    return read


def names(message):
    return " ".join(str(segment[0]) for segment in message)


def test_a_pooled_negative_has_its_own_code_its_note_and_its_pools(messages):
    call = replace(NEGATIVE, pools=("P01", "P07"), pool_sizes=(8, 6))
    (message,) = messages("hl7:sender_facility=North^1.2.3^ISO,receiver=LIS,test=94500-6^CoV RNA^LN", call)
    assert names(message) == "MSH OBR OBX NTE SPM SPM SPM"
    header = [str(message.segment("MSH")[n]) for n in (4, 5, 7, 9, 12)]
    assert header == ["North^1.2.3^ISO", "LIS", "20250303233000-0500", "ORU^R01^ORU_R01", "2.5.1"]
    assert [message[key] for key in ("OBX.F3", "OBX.F5", "OBX.F11", "OBR.F25")] == ["94500-6", "895231008", "F", "F"]
    assert message["NTE.F3"] == "Pooled | diluted."
    pools = [[str(segment[n]) for n in (2, 3, 11, 13)] for segment in message.segments("SPM")[1:]]
    assert pools == [["^P01", "^S1", "L", "8"], ["^P07", "^S1", "L", "6"]]


def test_each_call_has_its_snomed_code(messages):
    calls = [replace(POSITIVE, call=call) for call in ("positive", "negative", "inconclusive")]
    read = messages("hl7", *calls, replace(POSITIVE, tested="pooled"))
    assert [each["OBX.F5"] for each in read] == ["260373001", "260415000", "419984006", "462371000124108"]
    assert names(read[1]) == "MSH OBR OBX SPM"


def test_a_corrected_panel_has_an_obx_for_each_target(messages):
    spec, call = "hl7:test=RESP,codes=flua=92142-9^Flu A^LN;IFN-beta=IFN", replace(PANEL, corrected=True)
    (message,) = messages(spec, call)
    assert names(message) == "MSH OBR OBX OBX NTE OBX SPM SPM"
    results = [[message[f"OBX{n}.F{field}"] for field in (3, 5, 11)] for n in (1, 2, 3)]
    assert results == [["92142-9", "260373001", "C"], ["IFN", "895231008", "C"], ["RSV", "260415000", "C"]]
    assert message["OBR.F25"] == "C"
    assert "local codes for RSV," in written(spec, call).warnings[0]


@pytest.mark.parametrize("text", ["a|b^c~d&e\\f", "\\F\\", "\\", "\\\\E\\", "x\\H\\y|", "\\.br\\", "Zoë-検体", "007"])
def test_ids_come_back_as_they_were(messages, text):
    call = replace(NEGATIVE, sample=text, pools=(text,), caution=text, columns={"order_id": text, "MRN": text})
    (message,) = messages("hl7", call)
    places = ("OBR.F2", "OBR.F3", "PID.F3", "NTE.F3", "SPM1.F2.R1.C2", "SPM2.F2.R1.C2", "SPM2.F3.R1.C2")
    assert [message[place] for place in places] == [text] * len(places)


def test_a_line_break_starts_no_segment(messages):
    (message,) = messages("hl7", replace(POSITIVE, columns={"Order ID": "7\r\nOBX|2"}))
    assert (names(message), message["OBR.F2"]) == ("MSH OBR OBX SPM", "7 OBX|2")


def test_ids_come_from_the_named_columns_and_a_gap_is_said(messages):
    calls = replace(NEGATIVE, columns={"Auftrag": "A1", "Order ID": "no", "Patient": "Ann Lee"}), POSITIVE
    first, _ = messages("hl7:order_column=auftrag", *calls)
    assert (first["OBR.F2"], "Ann" in str(first)) == ("A1", False)
    notes = written("hl7:order_column=auftrag,test=T", *calls).warnings
    assert notes == ('The order id is missing from 1 of the HL7 messages, first for "S2".',)


def test_a_control_id_is_its_results_own_for_a_day(messages):
    others = [replace(NEGATIVE, time=TIME + timedelta(days=7)), replace(NEGATIVE, corrected=True), POSITIVE]
    ids = [each["MSH.F10"] for each in messages("hl7", NEGATIVE, NEGATIVE, *others)]
    assert (len(set(ids)), max(map(len, ids))) == (5, 20)
    again = messages("hl7", *others, replace(NEGATIVE, time=TIME - timedelta(hours=1)))
    assert [each["MSH.F10"] for each in again] == [*ids[2:], ids[0]]


def test_without_hl7apy_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "hl7apy.core", None)
    with pytest.raises(poolkit.PoolkitError, match=r'pip install "hl7apy"'):
        written("hl7", NEGATIVE)
