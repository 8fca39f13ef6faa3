"""Controls and blanks in a list. In doubt an id is kept: a pooled control costs retests, a lost sample its result."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from poolkit.core.errors import require
from poolkit.core.text.words import heading_key, listing, shorten, without_accents
from poolkit.inputs.samples.sample_ids import is_empty_position
from poolkit.tables.contents import has_digit, mostly
from poolkit.tables.headings import heading_means

_CONTROL = "(?:control[eo]?|controllo|ctrl|ctl|kontrolle|temoin)"
_BLANK = "(?:blank|blanc|blanco|branco|bianco|leerwert)"
_KIND = (
    "(?:(?:high|low|weak)?(?:pos|neg|(?:posi|nega)ti(?:f|v[eoa]?))|notemplate|extraction|process|internal|reagent|water"
    "|buffer|pcr|kit|run|quality)"
)
_PLAIN = re.compile(
    rf"(?:ntc|{_KIND}{{1,2}}(?:{_CONTROL}|{_BLANK})|{_CONTROL}{_KIND}|{_BLANK}{_CONTROL}?(?=\d))[0-9]{{0,2}}"
)
"""Says that it is a control, in so many words."""
_SHORT = re.compile(
    rf"(?:{_CONTROL}|{_BLANK}{_CONTROL}?|[pnq]c|nec|ptc|pos|neg|positive|negative|water|h2o)([0-9]{{0,2}})"
)
"""May also be initials, a surname, or one of a study's control group."""
_MENTION = re.compile(rf"(?<![a-z])(?:ntc|{_CONTROL}|{_BLANK})(?![a-z])", re.IGNORECASE)
_ROLES = ("Sample Type", "Specimen Type", "Type", "Role", "Sample Role", "Task", "Content")
_MOST_NAMED = 48


def _key(text: str) -> str:
    """Without case, accents and punctuation. "Ctrl +" and "Ctrl -" become one of the plain names."""
    key = heading_key(text if text.isascii() else without_accents(text))
    return f"{key}pos" if text.rstrip(")").endswith(("+", "-")) and re.fullmatch(_CONTROL, key) else key


def _by_name(ids: Sequence[str]) -> tuple[set[int], set[int]]:
    """The ids that name controls, and those that may. NC1 to NC48 are a series of samples, and neither."""
    keys = [_key(text) for text in ids]
    plain = {index for index, key in enumerate(keys) if _PLAIN.fullmatch(key) or is_empty_position(ids[index])}
    short = {
        index: found[1] for index, key in enumerate(keys) if index not in plain and (found := _SHORT.fullmatch(key))
    }
    mentions = {index for index, text in enumerate(ids) if _MENTION.search(text)}
    if not (plain or short or mentions):
        return set(), set()
    others = [text for index, text in enumerate(ids) if index not in plain and index not in short]
    among_codes = mostly([has_digit(text) for text in others])
    times = Counter(ids)
    stems = Counter(key.rstrip("0123456789") for key in set(keys))
    series = {
        index
        for index in (*plain, *short)
        if keys[index][-1:].isdigit() and stems[keys[index].rstrip("0123456789")] > max(len(others), 2)
    }
    sure = plain | {index for index, number in short.items() if times[ids[index]] > 1 or (among_codes and not number)}
    doubtful = (set(short) - series) | (plain & series) | (mentions if 2 * len(mentions) < len(ids) else set())
    return sure - series, doubtful


def _by_role(columns: Mapping[str, Sequence[str]]) -> tuple[set[int], set[int]]:
    """The rows that a column such as "Sample Type" calls controls, and those that it may."""
    sure, doubtful = set(), set()
    for cells in (cells for title, cells in columns.items() if heading_means(title, *_ROLES)):
        for index, key in enumerate(map(_key, cells)):
            if _PLAIN.fullmatch(key) or re.fullmatch(_BLANK, key):
                sure.add(index)
            elif re.fullmatch(f"{_CONTROL}|[pnq]c", key):
                doubtful.add(index)
    return sure, doubtful


def find_controls(
    file: str, ids: Sequence[str], columns: Mapping[str, Sequence[str]], place: Callable[[int], str], notes: list[str]
) -> set[int]:
    """Which of the ids are controls or blanks. The notes name them, and those that may be but are kept."""
    (named, maybe_named), (typed, maybe_typed) = _by_name(ids), _by_role(columns)
    controls = named | typed
    doubtful = (maybe_named | maybe_typed) - controls

    def quoted(indexes: set[int]) -> str:
        return listing((f'"{shorten(ids[index])}" ({place(index)})' for index in sorted(indexes)), _MOST_NAMED)

    if controls:
        require(
            len(controls) < len(ids), f"{file}: there are no samples, only controls: {quoted(controls)}.", "samples"
        )
        wells = "" if "well" in columns else " They take no well on the sample plates."
        notes.append(
            f"{file}: controls and blanks are left out, and not pooled: {quoted(controls)}.{wells} If one is a sample, "
            f"give it another {'id or type' if typed else 'id'}."
        )
    if doubtful:
        names = listing(dict.fromkeys(f'"{shorten(ids[index])}"' for index in sorted(doubtful)))
        taken = "was taken as a sample" if len(doubtful) == 1 else "were taken as samples"
        notes.append(
            f"{file}, {place(min(doubtful))}: {names} {taken}. If it is a control, remove it, or it will be pooled."
        )
    return controls
