"""The columns of a sample list that have a meaning: plate, well, prior and volume; and finding one by name."""

from collections.abc import Callable, Mapping, Sequence

from poolkit.core.design import Columns
from poolkit.core.errors import PoolkitError
from poolkit.core.text.numbers import decimal_mark, parse_number, parse_share
from poolkit.core.text.words import UNPRINTABLE, heading_key, listing, shorten
from poolkit.core.wells import tidy_well
from poolkit.tables.headings import named_columns

_LONGEST_CELL = 30_000
_UNKNOWN = ("", "na", "nan", "null", "unknown")
_UNIT_LETTERS = " %mMuUµμlL"


def _well(text: str, mark: str) -> str:
    if not (well := tidy_well(text)):
        raise PoolkitError(f'"{text}" is not a well. Write it like A1, or rename the column if it holds no wells.')
    return well


def _prior(text: str, mark: str) -> str:
    if not text:
        return ""
    number = parse_share(text, mark)
    if number is None or not 0 < number < 1:
        raise PoolkitError(f'the prior "{text}" must be above 0 and below 1, such as 0.05 or 5 %.')
    return f"{number:.12g}"


def _volume(text: str, mark: str) -> str:
    if heading_key(text) in _UNKNOWN:
        return ""
    digits = text.casefold()
    unit = 1
    for suffix, size in (("ml", 1000), ("ul", 1), ("µl".casefold(), 1)):
        if digits.endswith(suffix):
            digits = digits.removesuffix(suffix).strip()
            unit = size
    number = parse_number(digits, mark)
    if number is None or number < 0:
        raise PoolkitError(f'the volume "{text}" is not a number of µL.')
    return f"{abs(number) * unit:.12g}"  # a volume of -0 is written as 0


_PARSERS = {"well": _well, "prior": _prior, "volume": _volume}


def _checked_cells(name: str, cells: Sequence[str], file: str, place: Callable[[int], str]) -> tuple[str, ...]:
    parse = _PARSERS.get(name)
    mark = decimal_mark(text.rstrip(_UNIT_LETTERS) for text in cells) if parse else ""
    parsed = []
    for index, text in enumerate(cells):
        try:
            if len(text) > _LONGEST_CELL:
                raise PoolkitError(f"a cell has {len(text):,} characters; the limit is {_LONGEST_CELL:,}.")
            parsed.append(parse(text.strip(), mark) if parse else UNPRINTABLE.sub(" ", text))
        except PoolkitError as error:
            raise PoolkitError(f"{file}, {place(index)}: {error}", "samples") from None
    return tuple(parsed)


def _check_positions(columns: Columns, file: str, place: Callable[[int], str]) -> None:
    plates = columns.get("plate", ())
    has_plates = any(plates)
    first: dict[tuple[str, str], int] = {}
    for index, well in enumerate(columns.get("well", ())):
        plate = plates[index] if has_plates else ""
        other = first.setdefault((plate, well), index)
        if has_plates and not plate:
            fault = "the plate is empty. Name the plate of every sample."
        elif other != index:
            fault = f"well {well} is also that of {place(other)}. Correct it, or add a plate column."
        else:
            continue
        raise PoolkitError(f"{file}, {place(index)}: {fault}", "samples")


def checked_columns(columns: Mapping[str, Sequence[str]], file: str, place: Callable[[int], str]) -> Columns:
    """The columns with wells and numbers in their standard form, once no two samples share a well."""
    checked = {}
    for name, cells in columns.items():
        if name in _PARSERS and not any(cells):
            continue
        checked[UNPRINTABLE.sub(" ", name)] = _checked_cells(name, cells, file, place)
    _check_positions(checked, file, place)
    return checked


def find_column(columns: Mapping[str, Sequence[str]], name: str, option: str) -> str:
    """The heading that an option names: as it is written, or else but for case, punctuation and language."""
    flag = f"--{option.replace('_', '-')}"
    headings = list(columns)
    matches = [headings[index] for index in named_columns(dict(enumerate(headings)), name)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        message = f'{flag}: "{shorten(name)}" could be {_quoted(matches, "or")}. Write it exactly.'
        raise PoolkitError(message, option, matches)
    known = f"Beside the ids it has {_quoted(list(columns), 'and')}." if columns else "It has nothing but ids."
    raise PoolkitError(f'{flag}: the sample list has no column "{shorten(name)}". {known}', option, headings)


def _quoted(headings: Sequence[str], last: str) -> str:
    return listing((f'"{shorten(heading)}"' for heading in headings), 30, last)
