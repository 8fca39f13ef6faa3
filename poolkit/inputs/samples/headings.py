"""What the headings of a sample list mean."""

import re
import unicodedata
from functools import lru_cache

from poolkit.core.text.words import heading_key
from poolkit.tables.languages import in_english


def _joined(things: str, endings: str) -> list[str]:
    return [thing + ending for thing in things.split() for ending in endings.split()]


_NUMBER = "no nr num number"
ID_KINDS = {
    "sample": ["sample"],
    "sample id": _joined("sample specimen", "id ids identifier"),
    "specimen": ["specimen"],
    "sample barcode": _joined("sample specimen", "barcode"),
    "barcode": ["barcode", "barcodes", "2dbarcode", "2dcode", *_joined("tube vial", "barcode code")],
    "sample number": [
        "accession",
        "labid",
        "accessionid",
        *_joined("sample specimen accession lab", f"{_NUMBER} code"),
    ],
    "sample name": ["samples", "specimens", *_joined("sample specimen", "name names")],
    "tube id": _joined("tube vial aliquot", "id"),
    "order number": _joined("order request requisition", f"{_NUMBER} id"),
    "id": ["id", "ids", "identifier"],
    "tube": ["tube", "code", *_joined("tube vial", _NUMBER)],
    "person's number": ["mrn", *_joined("patient subject donor participant animal", f"{_NUMBER} id")],
    "name": ["name", "patientname", "fullname"],
}
"""The keys that head ids, from the surest kind to the most doubtful. The keys of one kind are equally good."""

WELLS = ["well", "wells", "wellid", "wellposition", "sourcewell", "samplewell", "welllocation", "samplewelllocation"]
POSITIONS = [
    "position",
    "pos",
    *_joined("tube rack plate box sample vial source", "position pos"),
    "positionid",
    "locationcell",
]
MAYBE_POSITIONS = ["location", "tubelocation", "slot", "cell", "coordinate", "coordinates", "tube"]
"""These head wells only where the cells are wells."""
PLATES = [
    "plate",
    *_joined("plate", f"id name barcode code {_NUMBER}"),
    "sourceplate",
    "sampleplate",
    "rack",
    *_joined("rack", f"id name basename barcode code {_NUMBER}"),
]
MAYBE_PLATES = ["box", "container", *_joined("box container", f"id name barcode {_NUMBER}")]
"""These head plates only beside wells."""
ROWS = ["row", *_joined("well tube rack plate location storage", "row")]
COLUMNS = ["column", "col", *_joined("well tube rack plate location storage", "column col")]
PRIORS = ["prior", "priorprobability"]
VOLUMES = ["volume", "vol", "samplevolume"]

_KIND_OF = {key: kind for kind, keys in ID_KINDS.items() for key in keys}
_OTHERS = {*WELLS, *POSITIONS, *MAYBE_POSITIONS, *PLATES, *MAYBE_PLATES, *ROWS, *COLUMNS, *PRIORS, *VOLUMES}
_UNIT = re.compile(r"(.+?)[ _(\[]*(?:in )?(%|percent|[uµμm]l)[)\]]?", re.IGNORECASE)
_NUMBERING = re.compile(r"(.+?)[ _(]+by[ _](row|column)s?(?:[ _,]+([0-9]{1,4}))?\)?", re.IGNORECASE)
_LABEL = re.compile(r"([^:=]{1,30}?) ?[:=] ?(.+)")
_LONGEST = 80


def _english_key(title: str) -> str:
    return heading_key(in_english(title).replace("#", "no"))


@lru_cache(4096)
def key_of(title: str) -> str:
    """A heading in English, without case, punctuation, a unit or the way its positions are numbered."""
    if len(title) > _LONGEST:
        return ""
    title = unicodedata.normalize("NFKC", title)
    for pattern, keys in ((_UNIT, PRIORS + VOLUMES), (_NUMBERING, WELLS + POSITIONS + MAYBE_POSITIONS)):
        if (match := pattern.fullmatch(title)) and _english_key(match[1]) in keys:
            return _english_key(match[1])
    key = _english_key(title)
    return key if key in _KIND_OF or key in _OTHERS else heading_key(title)


def unit_of(title: str) -> str:
    """The unit that a heading ends in, or ""."""
    title = unicodedata.normalize("NFKC", title)
    if "%" in title:
        return "%"
    match = _UNIT.fullmatch(title)
    return match[2].lower().replace("percent", "%") if match else ""


def numbering_of(title: str) -> tuple[str, int] | None:
    """For "Position by row 48", that positions run by "row" through 48 wells."""
    match = _NUMBERING.fullmatch(title)
    return (match[2].lower(), int(match[3] or 96)) if match else None


def id_kind(title: str) -> str:
    """The kind of id that a title heads, or ""."""
    kind = _KIND_OF.get(key_of(title), "")
    if kind == "sample" and heading_key(title) != "sample":
        return "id"  # "Probe" is also English, and "Muestra" often heads the material
    return kind


def is_heading(title: str) -> bool:
    """Whether text heads a column that has a meaning."""
    return key_of(title) in _KIND_OF or key_of(title) in _OTHERS


def plate_label(cells: list[str]) -> str:
    """The plate that a line such as "Rack ID: R1" or "Plate 2" names, or ""."""
    texts = [cell for cell in cells if cell]
    if len(texts) == 2 and key_of(texts[0]) in PLATES and not is_heading(texts[1]):
        return texts[1]
    if len(texts) != 1 or is_heading(texts[0]):
        return ""
    if label := _LABEL.fullmatch(texts[0]):
        return label[2] if key_of(label[1]) in PLATES else ""
    words = texts[0].split()
    return texts[0] if len(words) == 2 and key_of(words[0]) in PLATES and not is_heading(words[1]) else ""
