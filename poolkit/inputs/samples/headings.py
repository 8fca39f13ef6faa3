"""The meanings that a sample list's headings may have."""

import re

from poolkit.core.text.words import heading_key
from poolkit.tables.headings import heading_means

_SOMEONES_ID = "someone's sample id"
_QUALIFIED = re.compile(r"(?!parent|pool|previous|old|control)\D{1,20}?((?:sample|specimen)\D+)")
"""As in "Farm Sample ID", unless the first word makes it another sample's."""
_OF_SPECIMENS = ("<sample>", "<sample id>", "<specimen>", "<sample barcode>", "<barcode>", "<sample number>")
ID_KINDS = (
    *_OF_SPECIMENS,
    "<sample name>",
    "<tube id>",
    "<order number>",
    "<id>",
    _SOMEONES_ID,
    "<tube>",
    "<person id>",
    "<person name>",
)
"""From the surest to the most doubtful."""
WELLS = ("Well", "<well>", "<source well>")
POSITIONS = (*WELLS, "<position>", "<rack position>")
MAYBE_POSITIONS = ("<location>", "<maybe position>")
"""These head wells only where the cells are wells."""
PLATES = ("<plate>", "<plate barcode>", "<plate number>", "<rack>")
HOLDERS = (*PLATES, "<box>")
"""These head plates beside wells."""
ROWS = ("<row>", "<rack row>")
COLUMNS = ("<column>", "<rack column>")
_ALL = (*ID_KINDS, *POSITIONS, *MAYBE_POSITIONS, *HOLDERS, *ROWS, *COLUMNS, "<prior>", "<volume>")
_LABEL = re.compile(r"([^:=]{1,30}?) ?[:=] ?(.+)")


def id_kind(title: str) -> str:
    """The kind of id that a title heads, or ""."""
    kind = next((kind for kind in ID_KINDS if heading_means(title, kind)), "")
    if kind == "<sample>" and heading_key(title) != "sample":
        return "<id>"  # "Probe" is also English, and "Muestra" often heads the material
    if not kind and (qualified := _QUALIFIED.fullmatch(heading_key(title))):
        return _SOMEONES_ID if heading_means(qualified[1], "<sample id>") else ""
    return kind


def is_heading(title: str) -> bool:
    """Whether text heads a column that has a meaning in a sample list."""
    return heading_means(title, *_ALL) or bool(id_kind(title))


def plate_label(cells: list[str]) -> str:
    """The plate that a line such as "Rack ID: R1" or "Plate 2" names, or ""."""
    texts = [cell for cell in cells if cell]
    if len(texts) == 2 and heading_means(texts[0], *PLATES) and not is_heading(texts[1]):
        return texts[1]
    if len(texts) != 1 or is_heading(texts[0]):
        return ""
    if label := _LABEL.fullmatch(texts[0]):
        return label[2] if heading_means(label[1], *PLATES) else ""
    words = texts[0].split()
    return texts[0] if len(words) == 2 and heading_means(words[0], *PLATES) and not is_heading(words[1]) else ""
