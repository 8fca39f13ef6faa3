"""A spreadsheet's error, or a formula without a value, is never taken for an instrument's empty "no Ct"."""

import pytest

import poolkit
from helpers import CASES, calls_of, design_of, named
from inputs.test_limits import repacked
from inputs.test_resaved_files import as_text, as_xlsx
from poolkit import PoolkitError

ERRORS = ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NAME?", "#NUM!", "#NULL!"]
CFX = ["Well", "Fluor", "Target", "Content", "Cq"]
LIGHTCYCLER = ["Position", "Gene Name", "Excluded", "Edited Call", "Call", "Cq"]


def cfx(*cqs):
    return [CFX, *([f"A{number}", "FAM", "N1", "Unkn", cq] for number, cq in enumerate(cqs, start=1))]


def statuses(content, **options):
    return [reading.status for reading in poolkit.read_results(named(content), **options)]


def with_cell(xml, calculated=True):
    """An export whose second Cq, in E3, is this XML. openpyxl asks for a calculation, which Excel does not."""

    def change(name, data):
        data = data.replace(b'fullCalcOnLoad="1"', b"") if calculated else data
        return data.replace(b'<c r="E3" t="n"><v>77</v></c>', xml.encode())

    return repacked(as_xlsx(cfx(25, 77, "")), change)


@pytest.mark.parametrize("save", [as_text, as_xlsx])
@pytest.mark.parametrize("error", [*ERRORS, "#NV", "#¡VALOR!", "#ÜBERLAUF!", "#GETTING_DATA", "Err:502"])
def test_an_error_is_no_result_in_every_kind_of_file(save, error):
    assert statuses(save(cfx(25, error, ""))) == ["ok", "invalid", "undetected"]
    typed = save([["well", "ct"], ["A1", 25], ["A2", error], ["A3", ""]])
    assert statuses(typed, reader="list:blank=undetected") == ["ok", "invalid", "undetected"]
    assert statuses(save([["", 1, 2], ["A", 25, error]])) == ["ok", "invalid"]


def test_the_samples_of_a_well_with_an_error_are_retested():
    rows = [["Well", "Fluor", "Content", "Cq"], ["A1", "FAM", "Unkn", ""], ["B1", "FAM", "Unkn", "#N/A"]]
    rows.append(["C1", "FAM", "Unkn", 25])
    run = poolkit.lay_out(design_of([[1, 0, 0], [0, 1, 0], [0, 0, 1]]))
    result = poolkit.decode(run, poolkit.read_results(named(as_xlsx(rows))), prevalence=0.05)
    assert calls_of(result) == {"S01": "negative", "S02": "retest", "S03": "positive"}


@pytest.mark.parametrize(
    ("xml", "status"),
    [
        ('<c r="E3" s="0" t="e" vm="1"><f>E1:E9</f><v>#SPILL!</v></c>', "invalid"),
        ("<c t='e'>\n  <v>#N/A</v>\n</c>", "invalid"),
        ('<c r="E3" t="e"/>', "invalid"),
        ('<c r="E3" t="e"><f>NA()</f></c>', "invalid"),
        ('<c r="E3" t="str"><f>IFERROR(X1,"")</f><v/></c>', "invalid"),
        ('<c r="E3" t="str"><f aca="false">IFERROR(X1,"")</f><v></v></c>', "invalid"),
        ('<c r="E3"><f>20+1</f><v>21</v></c>', "ok"),
        ('<c r="E3"><f>X1</f><v>0</v></c>', "undetected"),
        ('<c r="E3" t="inlineStr"><is><t>No Ct</t></is></c><c t="str"><v>t="e"</v></c>', "undetected"),
    ],
)
def test_a_cell_is_understood_however_its_xml_is_written(xml, status):
    assert statuses(with_cell(xml)) == ["ok", status, "undetected"]


@pytest.mark.parametrize(
    "formula",
    [
        "<f>X1</f>",
        '<f t="shared" ref="E3:E4" si="0">X1</f><v/>',
        '\n <f t="array" ref="E3">X1</f>\n <v></v>\n',
        f"<f>{'1+' * 5000}1</f>",
        "<f>X1</f><v>0</v>",
    ],
    ids=["plain", "shared", "array", "long", "a 0 that stands in"],
)
def test_a_formula_that_was_never_calculated_is_refused(formula):
    with pytest.raises(PoolkitError, match="cell E3: it holds a formula with no saved value"):
        statuses(with_cell(f'<c r="E3">{formula}</c>', calculated=False))


def test_an_empty_formula_in_another_column_changes_nothing():
    assert statuses(with_cell('<c r="F3" t="str"><f>""</f><v/></c>')) == ["ok", "undetected", "undetected"]


def test_a_far_off_error_is_measured_like_any_filled_cell():
    with pytest.raises(PoolkitError, match="more than 10,000,000 cells"):
        statuses(with_cell('<c r="XFD1048576" t="e"/>'))


def test_errors_and_empty_formulas_of_an_xls_are_no_result():
    """LibreOffice saved it. Its second sheet has these Cqs: 25.5, none, =NA(), =1+"x", =1/0, =#REF!, ="", =20+1."""
    readings = list(poolkit.read_results(CASES / "errors.xls"))
    assert [each.status for each in readings[:8]] == ["ok", "undetected", *["invalid"] * 5, "ok"]
    assert [each.entry.text for each in readings[2:6]] == ERRORS[:4]


def test_a_lightcyclers_call_neither_mends_an_error_nor_may_be_one():
    cells = [("Negative", ""), ("Negative", "#REF!"), ("#N/A", "")]
    rows = [[f"A{number}", "N1", "", "", call, cq] for number, (call, cq) in enumerate(cells, start=1)]
    assert statuses(as_xlsx([LIGHTCYCLER, *rows])) == ["undetected", "invalid", "invalid"]


def test_an_error_in_a_matrix_is_not_taken_for_0():
    with pytest.raises(PoolkitError, match='row 3, P01: "#REF!" is neither 0 nor 1'):
        poolkit.read_matrix(named(as_xlsx([["sample", "P01", "P02"], ["x", 1, 0], ["y", "#REF!", 1]])))
