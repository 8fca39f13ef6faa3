"""The headings of a list of results, and comparing them."""

from poolkit.plugin import Table, heading_key, heading_means, in_english

POOL = ("<pool>", "Pools")
WELL = ("<well>", "Well name", "<position>", "Location")
NAME = ("<well content>", "Sample", "ID", "Barcode", "Test", "Tube")
PLATE = ("<plate>", "<plate number>", "Pool plate")
TARGET = ("<target>", "<detector>", "<dye>", "Assay")
DESCRIBING = (*POOL, *WELL, *NAME, "<row>", "<column>", *PLATE, *TARGET, "<omit>", "<include>")
"""The columns that say whose result a row holds."""


def key(title: str) -> str:
    """A heading in English, without case, spaces or punctuation."""
    return heading_key(in_english(title))


def keys(table: Table) -> tuple[str, ...]:
    """A table's headings, for comparing with another's."""
    return tuple(map(key, table.titles.values()))


def scale_of(title: str) -> str:
    """The kind of reading that a heading names: "ct", "signal" or ""."""
    if heading_means(title, "<any ct>"):
        return "ct"
    return "signal" if heading_means(title, "<signal>") else ""


def scale_of_column(title: str) -> str:
    """As `scale_of`, for a column that is read. A quantity rises with the load, so it is a signal and never a Ct."""
    return "signal" if heading_means(title, "<quantity>") else scale_of(title)
