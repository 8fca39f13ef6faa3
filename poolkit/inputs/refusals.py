"""A refusal that is no dead end: it says what the file holds, and how to choose from that."""

import math
from collections.abc import Sequence
from pathlib import PurePath

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Offer
from poolkit.core.text.quoting import shell_word
from poolkit.core.text.words import shorten

MOST_OFFERS = 12
_ROWS, _COLUMNS = 24, 80
"""A screen."""
_LONGEST_CAUSE = 800
# Instruments' own run files, which only their software can analyse: what each is, and what to export instead.
_ABI = "an Applied Biosystems run file", "export the Results table as .txt, .csv or .xlsx"
_CFX = "a Bio-Rad CFX run file", "export Quantification Cq Results as .csv or .xlsx"
_SOFTMAX = "a SoftMax Pro data file", "export the plates as text, with raw data"
_BY_SUFFIX = {
    ".eds": _ABI,
    ".edt": _ABI,
    ".sds": _ABI,
    ".pcrd": _CFX,
    ".zpcr": _CFX,
    ".opd": ("a Bio-Rad iQ5 run file", "export the results table to Excel"),
    ".ixo": ("a Roche LightCycler 480 run file", "export the analysis's result table as text"),
    ".rex": ("a Qiagen Rotor-Gene run file", "save it as an Excel Analysis Sheet"),
    ".ecod": ("an Illumina Eco run file", "export the Results table as .csv"),
    ".qlp": ("a Bio-Rad QuantaSoft run file", "export the table as .csv"),
    ".sda": _SOFTMAX,
    ".pda": _SOFTMAX,
    ".xpt": ("a BioTek Gen5 experiment", "export the plates as text or to Excel"),
    ".wsp": ("a Tecan Magellan workspace", "export the raw data to Excel"),
    ".skax": ("a Thermo SkanIt session", "export the measurement step to Excel"),
}


class RefusedError(PoolkitError):
    """A results file was not understood."""

    def __init__(self, cause: str, offers: Sequence[Offer] = ()) -> None:
        self.cause = cause
        self.offers = tuple(offers[:MOST_OFFERS])
        if len(cause) > _LONGEST_CAUSE:  # its end has the advice
            cause = f"{cause[: _LONGEST_CAUSE // 2]} ... {cause[-_LONGEST_CAUSE // 2 :]}"
        # Each table's likeliest spec is shown before any table's second.
        ranked = sorted((rank, at) for at, offer in enumerate(self.offers) for rank in range(len(offer.choices)))
        shown = (_lines(cause, self.offers, set(ranked[:most])) for most in range(min(len(ranked), _ROWS), 1, -1))
        lines = next(filter(_fit_a_screen, shown), _lines(cause, self.offers, set(ranked[:1])))
        super().__init__("\n".join(lines), "results")


def _lines(cause: str, offers: Sequence[Offer], shown: set[tuple[int, int]]) -> list[str]:
    """A refusal with some of its specs, each given by its rank within its offer and by that offer's index."""
    lines = [cause]
    if shown:
        lines.append("It holds the following. If the results are among them, choose with --reader:")
    for at, offer in enumerate(offers):
        if specs := [spec for rank, spec in enumerate(offer.choices.values()) if (rank, at) in shown]:
            lines.append(f"  {shorten(offer.place, 150)}")
            lines += [f"    --reader {shell_word(spec)}" for spec in specs]
    if more := sum(len(offer.choices) for offer in offers) - len(shown):
        lines.append(f"Not shown: {more} more. Any column or grid can be named in the same way.")
    return lines


def _fit_a_screen(lines: list[str]) -> bool:
    """With room for "Error: " before them, and the prompt after."""
    return sum(math.ceil((len(line) + len("Error: ")) / _COLUMNS) for line in lines) < _ROWS


def run_file_refusal(name: str, data: bytes = b"") -> str:
    """What to say of a file that could not be read, if it is an instrument's run file; else empty."""
    kind = _BY_SUFFIX.get(PurePath(name).suffix.lower())
    if data.startswith(b"PK") and b"apldbio/sds/" in data:
        kind = _ABI
    if kind is None:
        return ""
    return f"{name}: this is {kind[0]}, not an export. Open it in the instrument's software, and {kind[1]}."
