"""HTML and Excel 2003 XML are read as a spreadsheet shows them, or refused by name."""

import pytest

import poolkit
from helpers import libreoffice, named
from inputs.test_resaved_files import as_xlsx
from poolkit import PoolkitError
from poolkit.plugin import open_document

SPREADSHEET = "urn:schemas-microsoft-com:office:spreadsheet"


def xls(content):
    return named(content, "export.xls")


def rows(content):
    return open_document(xls(content)).sheets[0].rows


def cell(text, kind="String", attributes=""):
    return f'<Cell {attributes}><Data ss:Type="{kind}">{text}</Data></Cell>'


def book(*lines, start='<?xml version="1.0"?>'):
    table = "".join(line if line.startswith("<Row") else f"<Row>{line}</Row>" for line in lines)
    sheet = f'<Worksheet ss:Name="List"><Table>{table}</Table></Worksheet>'
    return f'{start}<Workbook xmlns="{SPREADSHEET}" xmlns:ss="{SPREADSHEET}">{sheet}</Workbook>'


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("<TABLE><TR><TD>a<TD>&nbsp;<TD> b &amp;\n <b>c</b><TR><TD>007</TABLE>", [["a", "", "b & c"], ["007"]]),
        (
            "<!DOCTYPE html><title>t</title><style>td{}</style><h1>Rack 1</h1><table><td>a<br>b</table><p>End",
            [["Rack 1"], ["a\nb"], ["End"]],
        ),
        ('<?xml version="1.0"?><html><table><tr><td/><td>10<sup>3</sup></td></tr></table></html>', [["", "10^3"]]),
        (
            "<table><tr><td rowspan=2>a<td colspan=2>b<td rowspan=2>c<tr><td>d<tr><td>e<td>f<td>g<td>h</table>",
            [["a", "b", "", "c"], ["a", "d", "", "c"], ["e", "f", "g", "h"]],
        ),
        ("List<br><table><tr><td>a</table><table><tr><td>b</table>", [["List"], ["a"], [], ["b"]]),
        ('<meta charset="windows-1250"><table><tr><td>Łódź</table>'.encode("cp1250"), [["Łódź"]]),
        ('<meta charset="nonsense"><table><tr><td>é</table>'.encode("cp1252"), [["é"]]),
        ("<table><tr><td>é</table>".encode("utf-16"), [["é"]]),
        ("<>,1\nA,<table>", [["<>", "1"], ["A", "<table>"]]),
    ],
)
def test_a_page_is_laid_out_as_a_sheet(content, expected):
    assert rows(content) == expected


def test_excel_xml_keeps_cells_in_their_places():
    content = book(
        cell("a", attributes='ss:MergeAcross="1"') + cell("1.50", "Number"),
        f'<Row ss:Index="3">{cell("007", "Number", "ss:Index=" + repr("2"))}{cell("#N/A", "Error")}</Row>',
        '<Cell><Comment><Data>no id</Data></Comment></Cell><Cell><Data ss:Type="String"><B>x</B>1</Data></Cell>',
        start='\n<?xml version="1.0"?>',
    )
    assert rows(content) == [["a", "", "1.5"], ["", "", ""], ["", "007", "#N/A"], ["", "x1", ""]]


def test_excel_xml_has_a_code_page_and_merged_plates():
    lines = (cell("plate") + cell("sample"), cell("R1", attributes='ss:MergeDown="1"') + cell("Ł1"))
    content = book(*lines, cell("Ł2", attributes='ss:Index="2"'), start='<?xml version="1.0" encoding="cp1250"?>')
    assert poolkit.read_samples(xls(content.encode("cp1250"))).to_numpy().tolist() == [["Ł1", "R1"], ["Ł2", "R1"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<html><body>Please log in</body></html>", "HTML.* no table"),
        ("<table><tr><td>sample<tr><td>S1", "HTML.* cut short"),
        ("<table><tr><td>sample<tr><td>S1</table><!-- <table><tr><td>S2</table>", "HTML.* cut short"),
        ("<table><tr><td><table><tr><td>S1</table></table>", "HTML.* inside a table"),
        ('<table><tr><td>S1<tr style="display: none"><td>S2</table>', "HTML.* hidden text"),
        ("<table><![x[ ]]></table>", "(HTML|no samples)"),  # a newer Python takes it as a comment
        ("<table><tr><td colspan=999999999>a</table>", "limit"),
        ("MIME-Version: 1.0\n\n<html><table><tr><td>S=\n1</table>", "MHTML"),
        (book(cell("sample"), cell("S1"))[:-30], "XML is damaged"),
        (book(cell("a"), start='<!DOCTYPE a [<!ENTITY b "c">]>'), "declares entities"),
        (book(cell("a") + cell("b", attributes='ss:Index="1"')), "Excel 2003 XML is damaged"),
        (book('<Row ss:Index="999999999"/>'), "limit"),
        (book(cell("a", attributes='ss:Index="999999999"')), "limit"),
        (book(cell("a", attributes='ss:Index="9999"'), '<Row ss:Index="9999"/>'), "limit"),
        (book('<Cell ss:Formula="=R1C2"/>'), "never calculated"),
        (book(cell("sample"), cell("2025-03-01T00:00:00.000", "DateTime")), "is the date 2025-03-01"),
        (book(cell("sample"), cell("12345678901234500", "Number")), "loses the digits"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused_by_name(content, message):
    with pytest.raises(PoolkitError, match=f"^export.xls.*{message}"):
        poolkit.read_samples(xls(content))


def test_results_that_libreoffice_saved_as_html_are_read(tmp_path):
    source = tmp_path / "results.xlsx"
    source.write_bytes(as_xlsx([["pool", "ct"], ["P01", 31.2], ["P02", "No Ct"]]))
    found = poolkit.read_results(xls(libreoffice(source, tmp_path, "html").read_bytes()))
    assert [(reading.entry.pool, reading.status) for reading in found] == [("P01", "ok"), ("P02", "undetected")]
