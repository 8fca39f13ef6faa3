"""What a heading says about the cells under it. Headings match as whole names: "Conc. cp/uL" is no Cp."""

import re
from functools import lru_cache

from poolkit.plugin import heading_key, in_english

POOL = ("pool", "poolid", "poolname", "pools", "poolno", "poolnumber")
WELL = ("wellposition", "wellpositions", "well", "wells", "wellid", "wellname", "position", "pos", "location")
SAMPLE_NAME = ("samplename", "sample", "name", "sampleid")
NAME = (*SAMPLE_NAME, "id", "barcode", "test", "tube")
ROW = ("row", "wellrow")
COLUMN = ("column", "col", "wellcol", "wellcolumn")
PLATE = ("plate", "plateid", "platename", "platenumber", "plateno", "poolplate")
TARGET = ("target", "targetname", "gene", "channel", "dye", "fluor", "assay")
CT = (
    "ct",
    "cq",
    "cp",
    "crt",
    "cт",
    "ctvalue",
    "cqvalue",
    "cpvalue",
    "thresholdcycle",
    "thresholdcyclect",
    "crossingpoint",
)
VERDICT = ("result", "results", "outcome", "call", "interpretation", "testresult")
"""Columns of words that judge a well. Beside a number they are heard, and without one they are the result."""
LEFT_OUT = ("omit", "omitted", "excluded", "exclude")
TAKEN_IN = ("include", "included")
REMARK = ("status", "flag", "flags", "qc", "validity", "comment", "comments", "note", "notes", "remark", "remarks")

_CT_WORD = re.compile(r"(ct|cq|cp|crt)\d?")
_SIGNAL_WORD = re.compile(r"(od|abs|a)\d{3}(nm)?|od|abs|rfu|rlu|signal|absorbance|fluorescence|luminescence|spots|sfu")
_RESULT_WORD = re.compile(r"results?|outcome|values?|readings?|readout|call|interpretation|raw(data)?")
_WORKED_OUT = re.compile(
    r"mean|avg|average|median|sd|se|std|stdev|stddev|dev|cv|delta|[δd]+(ct|cq)|norm\w*"
    r"|conc\w*|quantity|qty|sq|rq|amount|dilutions?|dil|vol|volumes?|layout|map|platemap|assignment"
)
_ABOUT_A_READING = re.compile(
    r"min|max|sum|total|threshold|cutoff|cut|conf\w*|error|baseline|expected|reference|ref|previous|rep|replicates?"
    r"|size|[uμ]l|ml|ng|weight|age|time|date|datum|fecha|cycles?|temp\w*|tm\d?|number|nr|no"
)
_TALLY = re.compile(r"counts?|copies|index|ratio|score")
_NUMBERED = re.compile(r"\b(rep|replicate|no|nr)\W*(?=\d+$)")
_CHANNEL = re.compile(
    r"[2-9]\d\d(nm)?|fam|vic|hex|joe|rox|cy[35]5?|tamra|texasred|sybr(green)?|evagreen"
    r"|[nes](gene)?|n[123]|rdrp|orf1(ab?)?|rp|rnasep|ip?c|ms2|gapdh|actb"
)
_UNIT = re.compile(r"\b(cp|ct|cq|od|rfu|rlu|abs) ?(/|per\b)", re.IGNORECASE)
_MOST_WORDS = 5


@lru_cache(8192)
def key(title: str) -> str:
    """A heading in English, without case, spaces or punctuation."""
    return heading_key(in_english(title))


def _words(title: str) -> list[str]:
    text = in_english(title).casefold().replace("c(t)", "ct").replace("o.d.", "od")
    text = re.sub(r"spot ?counts?", "spots", text)  # an ELISpot's reading, where other counts are side figures
    text = re.sub(r"^do ?(?=\d)", "od", _NUMBERED.sub("", text.replace("∆", "delta ")))
    return [key(word) if len(word) > 2 else word for word in re.findall(r"[^\W_]+", text)]  # "do" is also "of the"


def is_worked_out(title: str) -> bool:
    """Whether it speaks of a mean, a quantity or a layout."""
    return any(map(_WORKED_OUT.fullmatch, _words(title)))


def is_tally(title: str) -> bool:
    """Whether it heads a count or an index, which is some assays' reading and most instruments' side figure."""
    words = _words(title)
    return any(map(_TALLY.fullmatch, words)) and not (
        is_worked_out(title) or any(map(_ABOUT_A_READING.fullmatch, words))
    )


def is_derived(title: str) -> bool:
    """Whether it heads something other than a plain reading: one of those above, a time, a threshold."""
    beside = any(_ABOUT_A_READING.fullmatch(word) or _TALLY.fullmatch(word) for word in _words(title))
    return key(title) not in CT and (beside or is_worked_out(title))


def scale_of(title: str) -> str:
    """ "ct" or "signal", if it names that kind of reading, alone or with a target: "Cq", "N1 Ct", "OD 450"."""
    if key(title) in CT:
        return "ct"
    words = [word for word in _words(title) if not _RESULT_WORD.fullmatch(word)]
    if not words or is_derived(title) or len(words) > _MOST_WORDS or _UNIT.search(title):
        return ""
    ends = words[0], words[-1]
    if "cp" in words and not all(word == "cp" or is_channel(word) for word in words):
        return ""  # it also stands for copies
    if any(map(_CT_WORD.fullmatch, ends)):
        return "ct"
    return "signal" if any(map(_SIGNAL_WORD.fullmatch, words)) else ""


def names_result(title: str) -> bool:
    """Whether it says that it heads results."""
    words = _words(title)
    if scale_of(title) or key(title) in VERDICT:
        return True
    return not is_derived(title) and len(words) <= _MOST_WORDS and any(map(_RESULT_WORD.fullmatch, words))


def is_channel(title: str) -> bool:
    """Whether it is a wavelength, a dye or a usual target."""
    return bool(_CHANNEL.fullmatch(heading_key(title)))


def names_a_target(title: str) -> bool:
    """Whether a result's heading also says which of several it is, as "Ct N1" and "OD450" do."""
    if key(title) in (*CT, *VERDICT):
        return False
    general = (_CT_WORD, _SIGNAL_WORD, _RESULT_WORD)
    return any(re.search(r"\d", word) or not any(each.fullmatch(word) for each in general) for word in _words(title))
