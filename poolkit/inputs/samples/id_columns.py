"""Choosing the column of sample ids."""

import re
from collections.abc import Iterable, Sequence

from poolkit.core.design import Origin
from poolkit.core.errors import PoolkitError
from poolkit.core.text.words import listing, shorten
from poolkit.inputs.samples.headings import ID_KINDS, id_kind, is_heading
from poolkit.inputs.samples.sample_ids import is_placeholder
from poolkit.tables.contents import are_codes, counts_rows, has_digit, is_rack_well, mostly
from poolkit.tables.table import Table, examples, has_own_title

_RANKS = list(ID_KINDS)
_RANKS.insert(_RANKS.index("<person name>"), "words")
_RANKS.insert(_RANKS.index("<tube>"), "row count")
_NUMBER_HEADING = re.compile(r"(?:\b|_)(?:id|no|nr)\.?$|(?:number|nummer|code|#)$", re.IGNORECASE)
_CHOOSE = "Choose with --id-column and its heading or number"


def _ids(table: Table, column: int) -> list[str]:
    return [text for text in table.filled(column) if not is_placeholder(text)]


def _are_words(cells: Sequence[str]) -> bool:
    """Whether cells are people's names or a category, such as the material."""
    if mostly([has_digit(text) for text in cells]):
        return False
    return len(set(cells)) < len(cells) or mostly([" " in text or "," in text for text in cells])


def _rank(table: Table, column: int) -> tuple[int, int]:
    """Lower is better. The heading decides, unless the cells are plainly something else."""
    kind = headed = id_kind(table.titles[column])
    cells = _ids(table, column)
    if _are_words(cells) or (kind == "<tube>" and mostly([is_rack_well(text) for text in cells])):
        kind = "words"
    elif kind == "<sample number>" and mostly([not has_digit(text) for text in cells]):
        kind = "words"  # a "Lab ID" may name the laboratory
    elif kind in ("<sample number>", "<id>") and counts_rows(cells):
        kind = "row count"
    return max(_RANKS.index(kind), _RANKS.index(headed)), _RANKS.index(headed)


def id_like(table: Table) -> list[int]:
    """The columns that are headed as ids, without the empty ones unless all are."""
    headed = [column for column, title in table.titles.items() if id_kind(title)]
    return [column for column in headed if table.filled(column)] or headed[:1]


def _option_for(table: Table, column: int) -> str:
    """What names a column: its heading, or its number where it has none of its own."""
    return table.titles[column] if has_own_title(table, column) else str(column + 1)


def _refusal(table: Table, fault: str, columns: Iterable[int]) -> PoolkitError:
    return PoolkitError(f"{table.top()}: {fault}", "id_column", (_option_for(table, column) for column in columns))


def _named(table: Table, name: str) -> int:
    columns = list(table.titles)
    found = table.named(name) or [column for column in columns if str(column + 1) == name]
    if len(found) == 1:
        return found[0]
    if found:
        fault = f'{examples(table, found)} are all headed "{shorten(name)}". Give --id-column the number of one.'
    else:
        fault = f'there is no column "{shorten(name)}" for --id-column. It has {examples(table, columns)}.'
    raise _refusal(table, fault, found or columns)


def _tie(table: Table, columns: Sequence[int]) -> PoolkitError:
    return _refusal(table, f"the ids may be {examples(table, columns, 'or')}. {_CHOOSE}.", columns)


def _unknown_numbers(table: Table, names: int) -> list[int]:
    """Columns under unknown headings that may be the specimens' numbers, beside a column of names."""
    are_words = not mostly([has_digit(text) for text in _ids(table, names)]) or id_kind(table.titles[names]) == "<tube>"
    return [
        column
        for column, title in table.titles.items()
        if not is_heading(title) and (are_words or _NUMBER_HEADING.search(title)) and are_codes(_ids(table, column))
    ]


def _by_heading(table: Table, candidates: list[int]) -> int:
    ranks = {column: _rank(table, column) for column in candidates}
    best, *equals = (column for column in candidates if ranks[column] == min(ranks.values()))
    rivals = [column for column in equals if table.cells(column) != table.cells(best)]
    if ranks[best][0] >= _RANKS.index("words") and id_kind(table.titles[best]) not in ("<sample>", "<sample id>"):
        rivals += _unknown_numbers(table, best)
    if rivals:
        raise _tie(table, sorted([best, *rivals]))
    return best


def _by_content(table: Table, positions: Sequence[int]) -> int:
    """In a rack scan with no heading, the one column of codes beside the positions."""
    others = [column for column in table.titles if column not in positions]
    codes = [column for column in others if are_codes(_ids(table, column))] if positions else []
    if len(codes) > 1:
        raise _tie(table, codes)
    if not codes:
        fault = f"no column is headed as the sample ids. It has {examples(table, list(table.titles))}."
        raise _refusal(table, f'{fault} {_CHOOSE}, or head it "sample".', table.titles)
    return codes[0]


def choose_id_column(table: Table, name: str | None, positions: Sequence[int] = ()) -> int:
    """The column that the user named, or else the only best one. `positions` are the wells of an unheaded table."""
    if name:
        return _named(table, name)
    if candidates := id_like(table):
        return _by_heading(table, candidates)
    if table.header < 0 and len(table.titles) == 1:
        return next(iter(table.titles))
    return _by_content(table, positions)


def id_origin(table: Table, column: int, positions: Sequence[int]) -> Origin:
    """Which column was taken, and which were passed over."""
    sheet = f', sheet "{table.sheet.name}"' if table.sheet.name else ""
    text = f"From {table.name(column)} of {shorten(table.file, 100)}{sheet}"
    if table.header < 0:
        text += ", which has no heading"
    if others := [table.name(other) for other in id_like(table) if other not in (column, *positions)]:
        text += f"; not {listing(others, 3, 'or')} (--id-column chooses)"
    return Origin(id_column=_option_for(table, column), ids=text)
