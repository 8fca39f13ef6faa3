"""Results that are said in a phrase, such as "MTB DETECTED LOW" or "Not detected in pooled specimen".

A phrase counts only if every word of it is understood. "IC not detected" and "Rif resistance not detected" are not.
"""

import re

from poolkit.core.text.words import heading_key

_CONTROL = re.compile(
    r"rp|rnasep?|rpp30|i[pa]?c|spc|ms2|eav|phhv|xeno|gapdh|actb|b2m|actin|globin|control|ctrl|kontrolle"
)
_ANALYTE = re.compile(
    r"targets?|rna|dna|nucleic|acid|antigens?|antibod(y|ies)|pathogens?|genes?|flu|influenza|covid|sars|cov|complex"
    r"|\w*(virus|viruses|ella|coccus|bacter|bacterium|plasma|monas|osis|itis)|listeria|chlamydia|malaria"
)
_ABBREVIATION = re.compile(
    r"""[A-Z]{2,3}                                  # MTB
    | [A-Z]{3,4}V | [B-DF-HJ-NP-TV-Z]{3,4}[A-Z]     # ASFV and MRSA, but no word in capitals such as CLOT
    | [A-Z]+[a-z]{1,2}[A-Z][A-Za-z]{0,2}            # HBsAg
    | (?!P\d)[A-Z][A-Za-z]{0,3}\d[\dA-Za-z]{0,3}    # H5N1 and ORF1ab, but not the pool P01
    """,
    re.VERBOSE,
)
_NO_ANALYTE = re.compile(
    r"[pen]t?c|qc|qns|std|cal|rif|inh|rr|res|no[tn]?|n[ad]|yet|is|was|or|and|but|if|as|low|pos|neg|err|bad|tip|cap|lid"
    r"|id|ct|cq|cp|dye|rox|air|run|num|sum|all|any"
)
_WORD = re.compile(r"[^\W_]+")

_GRADE = r"(?:very )?(?:weak(?:ly)?|low|medium|high|strong(?:ly)?|trace)"
_HEDGE = r"presumptive(?:ly)?|presumed|probabl[ey]|possibl[ey]|suspect(?:ed)?|borderline"
_PHRASE = re.compile(
    rf"""(?P<none>no[ ]|none[ ])?
    (?P<subject>.*?)[ ]?
    (?:\b(?P<hedge>{_HEDGE})[ ])?
    (?:\b(?P<grade>{_GRADE.replace(" ", "[ ]")})[ ])?
    \b(?P<denial>not[ ]|non[ ]?|un)?
    (?P<verb>detected|detectable|reactive|positive|pos|negative|neg)
    (?:[ ](?P<late_grade>{_GRADE.replace(" ", "[ ]")}))?
    (?:[ ]for[ ](?P<object>.+?))?
    (?:[ ](?:in|as|by)[ ](?:the[ ]|an?[ ]|this[ ])?
        (?:pool(?:ed|ing)?(?:[ ](?:specimen|sample|test|testing)s?)?|specimen|sample|(?:rt[ ])?q?pcr|naat))?""",
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST = 120


def looks_like_a_control(target: str) -> bool:
    """Whether a target has the name of a usual internal control."""
    return any(map(_CONTROL.fullmatch, [heading_key(target), *_WORD.findall(target.casefold())]))


def _names_an_analyte(text: str) -> bool:
    """Whether some words name what is tested for, as "SARS CoV 2 RNA", "Flu A" and "Salmonella" do, or are none."""
    words = text.split()
    if looks_like_a_control(text) or any(_NO_ANALYTE.fullmatch(word.casefold()) for word in words if word[1:]):
        return False
    named = [bool(_ANALYTE.fullmatch(word.casefold()) or _ABBREVIATION.fullmatch(word)) for word in words]
    are_parts = all(is_name or word.isdecimal() or len(word) == 1 for word, is_name in zip(words, named, strict=True))
    return not words or (any(named) and are_parts)


def _clause_meaning(clause: str) -> str:
    said = _PHRASE.fullmatch(" ".join(_WORD.findall(clause)))
    if not said or not _names_an_analyte(said["subject"]) or not _names_an_analyte(said["object"] or ""):
        return ""
    verb, is_graded = said["verb"].casefold(), said["grade"] or said["late_grade"]
    denials = bool(said["none"]) + bool(said["denial"])
    if verb.startswith("neg") or denials:
        if said["hedge"] or is_graded or denials > 1 or (said["none"] and not verb.startswith("detect")):
            return ""
        if verb.startswith("neg"):
            return "suspect" if denials else "negative"
        return "undetected" if verb.startswith("detect") else "negative" if verb == "reactive" else ""
    return "suspect" if said["hedge"] else "positive"


def phrase_meaning(text: str) -> str:
    """ "positive", "suspect", "negative" or "undetected"; else "".

    Of several clauses, one that speaks for a positive is enough, and a negative takes them all.
    """
    if len(text) > _LONGEST or re.search(r"[?<>%=]", text):
        return ""
    meanings = [_clause_meaning(clause) for clause in re.split(r"[;|\n]", text) if clause.strip()]
    for meaning in ("positive", "suspect"):
        if meaning in meanings:
            return meaning
    return meanings[0] if meanings and all(meanings) else ""


def is_graded(text: str) -> bool:
    """Whether a phrase says how strong a positive is, as "weak positive" does."""
    return bool(re.search(rf"\b{_GRADE}\b", text, re.IGNORECASE))
