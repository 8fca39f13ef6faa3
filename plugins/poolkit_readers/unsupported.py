"""Formats that are known, and known not to be plates of wells that poolkit can read."""

from collections.abc import Iterator
from dataclasses import dataclass

from poolkit.plugin import Document, Entry, PoolkitError, Reader
from poolkit_readers.common import mentions

_LIST = "Save a list of pool,result or pool,ct"
_FORMATS = {
    r"Block Type.*OpenArray": f"this is an OpenArray export, whose through-holes (A1a1) are not plate wells. {_LIST}.",
    r"^(Experiment Information ){2}|^Chip Run Info|^Chamber Sample": (
        f"this is a Fluidigm Biomark export, and a chip's chambers are not plate wells. {_LIST}."
    ),
    r"^Program xPONENT": "this is a Luminex xPONENT export, which poolkit does not read. Save its medians as a list.",
    r"^=+ ?Data ?=+$|^Type ?: ?\d+ (Multi|Small|Large)-? ?Spot": (
        "this is an MSD export, with several spots in a well, which poolkit does not read. Save one spot as a grid."
    ),
}


def _refusal(document: Document) -> str:
    return next((message for mark, message in _FORMATS.items() if mentions(document, mark)), "")


@dataclass
class Unsupported(Reader):
    """Names the exports that poolkit does not read: OpenArray, Biomark, Luminex and MSD."""

    def recognises(self, document: Document) -> bool:
        return bool(_refusal(document))

    def read(self, document: Document) -> Iterator[Entry]:
        raise PoolkitError(_refusal(document) or "this reader only names the formats that are not read.")
