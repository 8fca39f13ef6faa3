"""Finding a table of past results in a file, and each target's columns in it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

from poolkit.core.errors import PoolkitError, require
from poolkit.core.formats import Document, Sheet
from poolkit.core.text.words import heading_key, listing, shorten
from poolkit.inputs.past_headings import heading_of, may_be_the_same_target, words_of
from poolkit.inputs.rates.pool_tables import one_column
from poolkit.settings.options import LARGEST_POOL
from poolkit.settings.resolver import Settings
from poolkit.tables.contents import width
from poolkit.tables.table import Table, filled_columns, find_tables, to_the_end, with_headed_columns, without_columns

_HEADER_WITHIN = 100
_PLAIN_CT = ("<ct>", "<sample ct>")
_NAME_CTS = 'Name the column of the samples\' own Cts with --ct-column "HEADING", once for each target.'
_NAME_POOLS = 'Name each column of pools\' Cts with --pool-ct-column "HEADING=SIZE".'


@dataclass(frozen=True)
class CtColumns:
    """A column of samples' own Cts, and those of their pools."""

    target: str
    own: int
    pools: dict[int, int | None] = field(default_factory=dict)
    """Each with the size of its pools; None where each row states that."""


@dataclass(frozen=True)
class Columns:
    """Where a table has what. None for a column that it lacks."""

    cts: list[CtColumns]
    size: int | None
    target: int | None
    pool: int | None


def quoted(names: Iterable[str]) -> str:
    """The user's names, for a message."""
    return listing((f'"{shorten(name, 40)}"' for name in names if name), 20)


def _refusal(table: Table, cause: str, way_out: str, option: str) -> PoolkitError:
    return PoolkitError(f"{table.top()}: {cause}. The headings are {quoted(table.titles.values())}. {way_out}", option)


def _split(table: Table, given: str) -> tuple[str, str]:
    """The two sides of HEADING=TEXT. A heading that has an = of its own stays whole."""
    if "=" not in given or given.casefold() in map(str.casefold, table.titles.values()):
        return given, ""
    heading, _, text = given.rpartition("=")
    return heading.strip(), text.strip()


def _named(table: Table, given: str, option: str) -> tuple[int, str]:
    heading, text = _split(table, given)
    return one_column(table, table.named(heading), heading, option), text


def _own_cts(table: Table) -> list[int]:
    """The columns that are headed as samples' own Cts. Those with a further name serve where none is plain."""
    if plain := table.columns(*_PLAIN_CT):
        return sorted(plain)
    headings = {column: heading_of(title) for column, title in table.titles.items()}
    return [column for column, heading in headings.items() if heading.is_ct and not heading.is_pooled]


def _widest(tables: Iterable[Table]) -> list[Table]:
    """The first of the widest, if any: a title such as "Ct export" looks like a heading too."""
    return sorted(tables, key=lambda table: -width(table.sheet.rows[table.header]))[:1]


def _headed_tables(sheets: Sequence[Sheet], names: Sequence[str]) -> list[Table]:
    """Each sheet's table of Cts."""

    def has_cts(table: Table) -> bool:
        return any(table.named(_split(table, name)[0]) for name in names) if names else bool(_own_cts(table))

    plain = (next(find_tables([sheet], _PLAIN_CT, within=_HEADER_WITHIN), None) for sheet in sheets)
    if not names and (tables := list(filter(None, plain))):
        return tables
    return [
        table for sheet in sheets for table in _widest(filter(has_cts, find_tables([sheet], within=_HEADER_WITHIN)))
    ]


def _with_decimal_commas(sheet: Sheet) -> Sheet:
    """A text of one column, with the numbers put together again that were split at a decimal comma, as 27,3 is."""
    rows = [[",".join(cells)] if len(cells) == 2 and all(map(str.isdecimal, cells)) else cells for cells in sheet.rows]
    return replace(sheet, rows=rows)


def find_table(document: Document, settings: Settings) -> Table:
    """The one table of Cts in a file, or on the sheet that was named."""
    file, sheets, names = document.name, list(document.sheets), settings["ct_column"] or ()
    if (wanted := settings["sheet"]) is not None:
        has = quoted(sheet.name for sheet in sheets) or "no sheets"
        sheets = [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted.casefold()]
        require(sheets, f'{file}: there is no sheet "{shorten(wanted)}". It has {has}.', "sheet")
    headed = _headed_tables(sheets, names)
    if not headed:
        likely = _widest(find_tables(sheets, within=_HEADER_WITHIN))
        require(likely, f"{file}: there is no table in it. Give a .csv or .xlsx file with a row for each positive.")
        heading = _split(likely[0], names[0])[0] if names else "ct"
        raise _refusal(
            replace(likely[0], file=file), f"no column is headed {quoted([heading])}", _NAME_CTS, "ct_column"
        )
    several = quoted(table.sheet.name for table in headed)
    require(len(headed) == 1, f"{file}: the sheets {several} each have Cts. Choose one with --sheet.", "sheet")
    table, sheet = headed[0], headed[0].sheet
    if not sheet.name and len(table.titles) == 1:
        table = replace(table, sheet=_with_decimal_commas(sheet))
    table = with_headed_columns(to_the_end(table, file), check_width=not sheet.name)
    require(table.rows, f"{file}: there are no rows under the heading.")
    return table


def _only(table: Table, columns: Sequence[int], role: str, way_out: str, option: str = "") -> int | None:
    if len(columns) > 1:
        cause = f"{table.name(columns[0])} and {table.name(columns[1])} could both be {role}"
        raise _refusal(table, cause, way_out, option)
    return columns[0] if columns else None


def _own_columns(table: Table, free: Table, names: Sequence[str]) -> list[CtColumns]:
    """A column for each target, as named or as headed."""
    chosen = [_named(table, name, "ct_column") for name in names] or [(column, "") for column in _own_cts(free)]
    if not chosen:
        raise _refusal(table, "no column is left for the samples' own Cts", _NAME_CTS, "ct_column")
    found = [CtColumns(target or heading_of(table.titles[column]).target, column) for column, target in chosen]
    for one, other in combinations(found, 2):
        keys = {heading_key(one.target), heading_key(other.target)}
        if names and (len(keys) == 1 or "" in keys or one.own == other.own):
            cause = f"{table.name(one.own)} and {table.name(other.own)} do not name two targets"
            raise _refusal(table, cause, 'Give each as --ct-column "HEADING=TARGET".', "ct_column")
        if not names and (len(keys) == 1 or may_be_the_same_target(one.target, other.target)):
            _only(table, [one.own, other.own], "ct", f"{_NAME_CTS} {_NAME_POOLS}", "ct_column")
    return found


def _owners(table: Table, cts: list[CtColumns], column: int) -> list[CtColumns]:
    """The targets that a pool column's heading names, and nothing else beside them."""
    key = heading_key(heading_of(table.titles[column]).target)
    if not key and len(cts) == 1:
        return cts
    return [
        each
        for each in cts
        if key in (heading_key(each.target), heading_key(heading_of(table.titles[each.own]).target))
    ]


def _add_named_pool(table: Table, cts: list[CtColumns], given: str, has_sizes: bool) -> None:
    column, stated = _named(table, given, "pool_ct_column")
    title = table.titles[column]
    owners = cts if len(cts) == 1 else _owners(table, cts, column)
    owners = owners or [each for each in cts if words_of(each.target) <= words_of(title)]
    if len(owners) != 1:
        cause = f"{table.name(column)} does not name one of the targets {quoted(each.target for each in cts)}"
        raise _refusal(table, cause, "Put the target into its heading, or take one target at a time.", "pool_ct_column")
    is_size = stated.isdecimal() and len(stated) < 9 and 1 <= int(stated) <= LARGEST_POOL
    message = f'--pool-ct-column "{shorten(given)}": after the = stands how many samples each pool held, such as 8.'
    require(is_size or not stated, message, "pool_ct_column")
    is_own = any(column == each.own for each in cts)
    require(not is_own, f"{table.top()}: {table.name(column)} cannot be both samples and pools.", "pool_ct_column")
    owners[0].pools[column] = int(stated) if stated else None if has_sizes else heading_of(title).size


def _add_headed_pools(table: Table, free: Table, cts: list[CtColumns], has_sizes: bool) -> None:
    """Give each target the columns whose headings leave no doubt that they are its pools."""
    headings = {column: heading_of(title) for column, title in free.titles.items()}
    pooled = {column: each for column, each in headings.items() if each.is_pooled and (each.is_ct or each.size)}
    for column, heading in pooled.items():
        owners = _owners(table, cts, column)
        if has_sizes and heading.is_ct and len(pooled) == len(cts) == 1 and not cts[0].target:
            owners = cts
        if len(owners) != 1:
            continue
        if heading.size is not None and (has_sizes or heading.size < 2):
            raise _refusal(
                table, f"the number in {table.name(column)} may be no pool size", _NAME_POOLS, "pool_ct_column"
            )
        twins = [other for other, size in owners[0].pools.items() if size == heading.size]
        _only(table, [*twins, column], "pool_ct", _NAME_POOLS, "pool_ct_column")
        owners[0].pools[column] = heading.size
    if pooled and not any(each.pools for each in cts):
        cause = f"it is not clear that {table.name(min(pooled))} holds the pools of {table.name(cts[0].own)}"
        way_out = f'{_NAME_POOLS} With several targets, say which each is, as --ct-column "HEADING=TARGET".'
        raise _refusal(table, cause, way_out, "pool_ct_column")


def _check_sizes(table: Table, columns: Columns) -> None:
    pools = {column: size for each in columns.cts for column, size in each.pools.items()}
    if columns.size is not None and not pools:
        way_out = 'Pairs need both: name it with --pool-ct-column "HEADING".'
        raise _refusal(table, 'there is a column pool_size but none headed "pool_ct"', way_out, "pool_ct_column")
    for column, size in pools.items():
        if size is None and columns.size is None:
            example = f"{shorten(table.titles[column], 40)}=5"
            way_out = f'Name the sizes with --size-column, or for pools of 5 give --pool-ct-column "{example}".'
            cause = f'{table.name(column)} states no size, and there is none headed "pool_size"'
            raise _refusal(table, cause, way_out, "size_column")


def _target_column(table: Table, free: Table, cts: list[CtColumns], named: int | None) -> int | None:
    """The column that says what each row was tested for. A pathogen or a dye serves where nothing else says it."""
    meanings = ["<target>", "<detector>", *(["<pathogen>", "<dye>"] if len(cts) == 1 and not cts[0].target else [])]
    found = next(filter(None, (filled_columns(free, each) for each in meanings)), []) if named is None else [named]
    mixed = [column for column in found if len(set(table.filled(column))) > 1]
    column = _only(table, mixed or found[:1], "the target", "Name one with --target-column.", "target_column")
    if column is not None and mixed and len(cts) > 1:
        cause = f"{table.name(column)} names each row's target, and there are several columns of Cts"
        raise _refusal(table, cause, "Name one with --ct-column.", "ct_column")
    return column if len(cts) == 1 else None


def _unread(free: Table, cts: list[CtColumns]) -> list[int]:
    """The columns that are left over, and may hold a target or pools."""
    paired = [column for each in cts for column in each.pools]
    rest = without_columns(free, *paired)
    headings = {column: heading_of(title) for column, title in rest.titles.items()}
    likely = [column for column, each in headings.items() if each.is_ct or each.size or (each.is_pooled and not paired)]
    return sorted({*likely, *rest.columns("<mentions ct>")})


def find_columns(table: Table, settings: Settings, notes: list[str]) -> Columns:
    """The columns that were named, and the others by their headings."""
    size, target = (
        one_column(table, table.named(name), name, option) if (name := settings[option]) else None
        for option in ("size_column", "target_column")
    )
    pool_names = settings["pool_ct_column"] or ()
    free = without_columns(table, size, target, *(_named(table, name, "pool_ct_column")[0] for name in pool_names))
    cts = _own_columns(table, free, settings["ct_column"] or ())
    free = without_columns(free, *(each.own for each in cts))
    if size is None:
        size = _only(table, free.columns("Pool size"), "pool_size", "Name one with --size-column.", "size_column")
    for name in pool_names:
        _add_named_pool(table, cts, name, size is not None)
    if not pool_names:
        _add_headed_pools(table, free, cts, size is not None)
    pool = _only(table, free.columns("<pool>"), "pool", "Rename or remove one.")
    columns = Columns(cts, size, _target_column(table, free, cts, target), pool)
    _check_sizes(table, columns)

    if unread := _unread(free, cts):
        names = listing(map(table.name, unread))
        notes.append(f"{table.top()}: not read: {names}. --ct-column and --pool-ct-column name the columns to read.")
    return columns
