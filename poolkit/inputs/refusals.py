"""A refusal that is no dead end: it says what the file holds, and how to choose from that."""

from collections.abc import Sequence
from pathlib import PurePath

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Offer
from poolkit.core.text.quoting import shell_word
from poolkit.core.text.words import shorten

_MOST_OFFERS = 12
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
        self.offers = tuple(offers[:_MOST_OFFERS])
        lines = [cause]
        if self.offers:
            lines.append("It holds the following. If the results are among them, choose with --reader:")
        for offer in self.offers:
            lines.append(f"  {shorten(offer.place, 200)}")
            lines += [f"    --reader {shell_word(spec)}" for spec in offer.choices.values()]
        super().__init__("\n".join(lines), "results")


def run_file_refusal(name: str, data: bytes = b"") -> str:
    """What to say of a file that could not be read, if it is an instrument's run file; else empty."""
    kind = _BY_SUFFIX.get(PurePath(name).suffix.lower())
    if data.startswith(b"PK") and b"apldbio/sds/" in data:
        kind = _ABI
    if kind is None:
        return ""
    return f"{name}: this is {kind[0]}, not an export. Open it in the instrument's software, and {kind[1]}."
