"""The vocabulary of headings. Each meaning is declared here once, and each kind of table names those that it uses.

A meaning is written in angle brackets, as `<ct>`. A heading may have several: "Pos" is a position in a list of wells
and a count in a table of pools. Other languages are put into English first, by `languages.py`.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import lru_cache

from poolkit.core.text.words import heading_key, without_accents
from poolkit.tables.languages import in_english

_CT = "(ct|cq|cp|crt|cт)"
_PLAIN_CT = f"({_CT}(values?)?|thresholdcycle(ct)?|crossingpoint)"
_NO = "(no|nr|num|number)"
_HOW_MANY = "((n|no|nr|num|number|count|total|anzahl|nombre|numero)(of|de|di)?)"
_THINGS = (
    "(individuals?|mosquito(e?s)?|ticks?|females?|insects?|flies|midges|snails|animals?|cows|birds|fish|seeds?"
    "|plants?|leaves|samples|specimens|sera|mucken|zecken|tiere|moustiques|tiques|individus|individuos|zanzare)"
)
_DYES = "(fam|vic|hex|joe|rox|cy[35]5?|tamra|texasred|sybr(green)?|evagreen)"
_HOLDER = "(tube|rack|plate|location|storage)"

# Each spelling is a pattern for a whole heading in lower case, without accents, spaces or punctuation. Spaces part the
# spellings. Where a table has two of one meaning, the earlier one is taken.
_SPELLINGS = {
    # Whose row it is
    "<sample>": "sample",
    "<sample id>": "(sample|specimen)(ids?|identifier)",
    "<specimen>": "specimen",
    "<sample barcode>": "(sample|specimen)barcode",
    "<barcode>": "barcodes? 2d(bar)?code (tube|vial)(bar)?code",
    "<sample number>": f"accession (lab|accession)id (sample|specimen|accession|lab)({_NO}|code)",
    "<sample name>": "(sample|specimen)(s|names?)",
    "<tube id>": "(tube|vial|aliquot)id",
    "<order number>": f"(order|request|requisition)({_NO}|id)",
    "<id>": "ids? identifier",
    "<tube>": f"tube code (tube|vial){_NO}",
    "<person id>": f"mrn (patient|subject|donor|participant|animal)({_NO}|id)",
    "<person name>": "(patient|full)?name",
    "<well content>": "samplename sample name sampleid",
    "<pool>": f"pool poolid poolname pool{_NO}",
    "<destination pool>": f"(destination|dest|target)?pools?(id|name|{_NO}|barcode|tube|well|label)?",
    # Where it stands
    "<well>": "wellpositions? well wells wellid wellset",
    "<source well>": "sourcewell samplewell welllocation samplewelllocation",
    "<position>": "position pos",
    "<rack position>": "(tube|rack|plate|box|sample|vial|source)pos(ition)? positionid locationcell",
    "<location>": "location tubelocation slot",
    "<maybe position>": "cell coordinates? tube",
    "<row>": "row wellrow",
    "<column>": "column col wellcol(umn)?",
    "<rack row>": f"{_HOLDER}row",
    "<rack column>": f"{_HOLDER}col(umn)?",
    "<plate>": "plate plateid platename",
    "<plate barcode>": "platebarcode platecode",
    "<plate number>": f"plate{_NO}",
    "<rack>": f"sourceplate sampleplate rack rackid rackname rackbasename rackbarcode rackcode rack{_NO}",
    "<box>": f"box container (box|container)id (box|container)name (box|container)(barcode|{_NO})",
    # What is known of a sample
    "<prior>": "prior priorprobability",
    "<volume>": "volume vol samplevolume",
    # What was tested for
    "<target>": f"target targetname gene target{_DYES}",
    "<detector>": "detectorname detector genename assayname",
    "<dye>": "channel dye fluor wavelengths?(nm)?",
    "<pathogen>": "virus pathogen agent",
    # What was found
    "<ct>": _PLAIN_CT,
    "<sample ct>": f"(sample|individual){_PLAIN_CT}",
    "<pool ct>": f"pool(ed)?{_PLAIN_CT}",
    "<mean ct>": f"mean{_PLAIN_CT}(mean)? (pool(ed)?)?{_PLAIN_CT}mean",
    "<result>": "results? outcome testresult",
    "<pool result>": "(pool|test|final)(results?|outcome) teststatus(name)?",
    "<call>": "call interpretation",
    "<maybe result>": "x status detected infected value od .+(results?|present|positive|detected)",
    "<remark>": "status flags? qc validity comments? notes? remarks?",
    "<omit>": "omit omitted excluded exclude",
    "<include>": "include included",
    "<cycle>": "cycle(number|nr)? derivative",
    "<time point>": "(kinetic|meas|measurement)?(time|timepoint|read|repeat)(s|sec|min|h|ms|nr|no)?",
    "<copies per volume>": "conc(entration)?(cp|copies).{0,3}l",
    # What only an instrument's software writes beside a Ct
    "<instrument's own>": "welltype task content reporter quencher fluor efficiency (ct|cq)?threshold(d?rn?)? "
    f"baseline(start|end) ampscore cqconf {_CT}dev{_DYES} amount{_DYES} startingquantity(sq)?",
    # How many were pooled
    "<pool size>": f"(pool|group)?size sizeofpools? m {_HOW_MANY}?{_THINGS}?(per|in)(the|each)?pool "
    "(pool)?gr(o|oe)sse taille(d[ue]s?(pool|lot))? taman(o|ho)(del?|do)?(pool|grupo)? dimensione(pool)?",
    "<individuals>": f"{_HOW_MANY}?{_THINGS}(tested|pooled|count)? {_HOW_MANY}(tested|pooled)? samplesize quantity "
    "numcount",
    "<pools>": f"{_HOW_MANY}?pools(tested)? testedpools poolcount",
    "<positive pools>": f"{_HOW_MANY}?(pos|positives?)(pools?)? {_HOW_MANY}?pools(pos|positive)",
    "<negative pools>": f"{_HOW_MANY}?(neg|negatives?)(pools?)? {_HOW_MANY}?pools(neg|negative)",
    "<count>": "n number count total tested tests ntested numbertested replicates",
}
_PATTERNS = {
    meaning: re.compile("|".join(f"(?P<_{rank}>{each})" for rank, each in enumerate(spellings.split())))
    for meaning, spellings in _SPELLINGS.items()
}
_UNIT = re.compile(r"(.+?)[ _(\[]*(?:in )?(%|percent|[uµμm]l)[)\]]?", re.IGNORECASE)
_NUMBERING = re.compile(r"(.+?)[ _(]+by[ _](row|column)s?(?:[ _,]+([0-9]{1,4}))?\)?", re.IGNORECASE)
_ENDINGS = dict.fromkeys(("<prior>", "<volume>"), _UNIT) | dict.fromkeys(
    ("<well>", "<source well>", "<position>", "<rack position>", "<location>", "<maybe position>"), _NUMBERING
)
"""What may follow a heading of these meanings, as in "Volume (mL)" and "Position by row"."""
_LONGEST = 80

# Headings of readings are too many to list, so they are told by their words.
_CT_WORD = re.compile(rf"{_CT}\d?")
_CT_ITSELF = re.compile("ct|cq")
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
_QUANTITY = re.compile(r"copies|copy|conc|concentrations?|quantity|qty|sq|amount|load|vl|tit(er|re)|iu|[cp]fu|geq")
_NUMBERED = re.compile(r"\b(rep|replicate|no|nr)\W*(?=\d+$)")
_CHANNEL = re.compile(
    rf"[2-9]\d\d(nm)?|{_DYES}"
    r"|[nes](gene)?|n[123]|rdrp|orf1(ab?)?|rp|rnasep|ip?c|ms2|gapdh|actb"
)
_PER_UNIT = re.compile(r"\b(cp|ct|cq|od|rfu|rlu|abs) ?(/|per\b)", re.IGNORECASE)
_MOST_WORDS = 5


@lru_cache(8192)
def english_key(title: str) -> str:
    """A heading in English, without case, spaces or punctuation."""
    return heading_key(in_english(title))


@lru_cache(8192)
def _spelling(title: str) -> str:
    """A heading as the vocabulary spells it. A # is "no" where that makes a known heading, as in "Sample #"."""
    if title.isascii() and "#" not in title:
        return english_key(title)
    text = without_accents(in_english(unicodedata.normalize("NFKC", title)))
    numbered = heading_key(text.replace("#", "no"))
    is_known = "#" in text and any(pattern.fullmatch(numbered) for pattern in _PATTERNS.values())
    return numbered if is_known else heading_key(text)


def _words(title: str) -> list[str]:
    text = in_english(title).casefold().replace("c(t)", "ct").replace("o.d.", "od")
    text = re.sub(r"spot ?counts?", "spots", text)  # an ELISpot's reading, where other counts are side figures
    text = re.sub(r"^do ?(?=\d)", "od", _NUMBERED.sub("", text.replace("∆", "delta ")))
    # A short word is not translated: "do" is Portuguese for both "OD" and "of the".
    return [english_key(word) if len(word) > 2 else word for word in re.findall(r"[^\W_]+", text)]


def _has_word(title: str, *patterns: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(word) for word in _words(title) for pattern in patterns)


def _is_derived(title: str) -> bool:
    """Whether it heads something other than a plain reading: a mean, a quantity, a count, a time, a threshold."""
    return not heading_means(title, "<ct>") and _has_word(title, _WORKED_OUT, _ABOUT_A_READING, _TALLY)


def _scale(title: str) -> str:
    """The kind of reading that it names, alone or with a target: "ct" for "N1 Cq", "signal" for "OD 450"."""
    if heading_means(title, "<ct>", "<sample ct>", "<pool ct>"):
        return "ct"
    words = [word for word in _words(title) if not _RESULT_WORD.fullmatch(word)]
    if not words or _is_derived(title) or len(words) > _MOST_WORDS or _PER_UNIT.search(title):
        return ""
    if "cp" in words and not all(word == "cp" or _CHANNEL.fullmatch(word) for word in words):
        return ""  # it also stands for copies
    if _CT_WORD.fullmatch(words[0]) or _CT_WORD.fullmatch(words[-1]):
        return "ct"
    return "signal" if any(map(_SIGNAL_WORD.fullmatch, words)) else ""


def _mentions_ct(title: str) -> bool:
    """Whether it has a Ct among its words, and heads Cts or their mean: not "Ct SD" or "cp/uL"."""
    title = re.sub(r"∆Rn?\b", "", title)  # the curve that it was read from, as in "Cq (∆R)"
    words = [word for word in _words(title) if word not in ("mean", "avg", "average", "median")]
    is_other = any(map(_WORKED_OUT.fullmatch, words)) or _PER_UNIT.search(title)
    return not is_other and any(map(_CT_WORD.fullmatch, words))


def _names_a_quantity(title: str) -> bool:
    """Whether it heads an amount of the target, which rises with the load: "Viral load", "SQ", "cp/mL"."""
    if _scale(title) or _has_word(title, _CT_ITSELF):
        return False
    return _has_word(title, _QUANTITY) or bool(_PER_UNIT.search(title))


def _names_a_result(title: str) -> bool:
    if _scale(title) or heading_means(title, "<result>", "<call>"):
        return True
    return not _is_derived(title) and len(_words(title)) <= _MOST_WORDS and _has_word(title, _RESULT_WORD)


def _names_a_target(title: str) -> bool:
    """Whether a result's heading also says which of several it is, as "Ct N1" and "OD450" do."""
    if heading_means(title, "<ct>", "<result>", "<call>"):
        return False
    general = (_CT_WORD, _SIGNAL_WORD, _RESULT_WORD)
    return any(re.search(r"\d", word) or not any(each.fullmatch(word) for each in general) for word in _words(title))


_RULES: dict[str, Callable[[str], object]] = {
    "<any ct>": lambda title: _scale(title) == "ct",
    "<signal>": lambda title: _scale(title) == "signal",
    "<quantity>": _names_a_quantity,
    "<any result>": _names_a_result,
    "<one of several>": _names_a_target,
    "<mentions ct>": _mentions_ct,
    "<channel>": lambda title: _CHANNEL.fullmatch(heading_key(title)),
    "<derived>": _is_derived,
    "<worked out>": lambda title: _has_word(title, _WORKED_OUT),
    # A count or an index is some assays' reading, and most instruments' side figure.
    "<tally>": lambda title: _has_word(title, _TALLY) and not _has_word(title, _WORKED_OUT, _ABOUT_A_READING),
}


def is_meaning(name: str) -> bool:
    """Whether a name is a meaning, such as `<ct>`, and not a heading as it is written."""
    return len(name) > 2 and name[0] == "<" and name[-1] == ">"


@lru_cache(32768)
def match_rank(title: str, name: str) -> int | None:
    """How well a heading matches a meaning or another heading: 0 is best, and None is no match."""
    if not is_meaning(name):
        return 0 if english_key(title) == english_key(name) else None
    if name in _RULES:
        return 0 if _RULES[name](title) else None
    if name not in _PATTERNS:
        raise ValueError(f"{name} is not a meaning that poolkit knows")
    if len(title) > _LONGEST:
        return None
    if name in _ENDINGS and (ended := _ENDINGS[name].fullmatch(title)):
        title = ended[1]
    match = _PATTERNS[name].fullmatch(_spelling(title))
    return int(str(match.lastgroup)[1:]) if match else None


def heading_means(title: str, *names: str) -> bool:
    """Tell whether a heading has one of these meanings, or is one of these headings.

    Case, spaces, punctuation and language make no difference.

    Parameters:
        title: The heading, as the file has it.
        names: Meanings in angle brackets, such as "<ct>", "<well>", "<pool>", "<plate>", "<target>", "<result>" and
            "<signal>"; or headings, such as "Amp Status".

    Returns:
        Whether any of the names matches.

    Example:
        >>> from poolkit.plugin import heading_means
        >>> heading_means("Crossing Point", "<ct>"), heading_means("Conc. cp/uL", "<ct>")
        (True, False)
        >>> heading_means("amp_status", "<result>", "Amp Status")
        True
    """
    return any(match_rank(title, name) is not None for name in names)


def named_columns(titles: Mapping[int, str], name: str) -> list[int]:
    """The columns that a user means by a name: as it is written, or else but for case, punctuation and language."""
    for spelled in (str, lambda text: heading_key(unicodedata.normalize("NFKC", text)), english_key):
        if found := [column for column, title in titles.items() if spelled(title) == spelled(name) != ""]:
            return found
    return []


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
