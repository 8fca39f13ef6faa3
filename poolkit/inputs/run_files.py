"""Instruments' own run files, which only their software can analyse: what each is, and what to export instead."""

from pathlib import PurePath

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


def run_file_refusal(name: str, data: bytes = b"") -> str:
    """What to say of a file that could not be read, if it is such a run file; else empty."""
    kind = _BY_SUFFIX.get(PurePath(name).suffix.lower())
    if data.startswith(b"PK") and b"apldbio/sds/" in data:
        kind = _ABI
    if kind is None:
        return ""
    return f"{name}: this is {kind[0]}, not an export. Open it in the instrument's software, and {kind[1]}."
