"""The columns of a sample list that have a meaning: plate, well, prior and volume."""

from collections.abc import Callable, Mapping, Sequence

from poolkit.core.errors import PoolkitError
from poolkit.core.numbers import decimal_mark, parse_number
from poolkit.core.wells import tidy_well
from poolkit.core.words import UNPRINTABLE

Columns = dict[str, tuple[str, ...]]
_LONGEST_CELL = 30_000


def _well(text: str, mark: str) -> str:
    if not (well := tidy_well(text)):
        raise PoolkitError(f'"{text}" is not a well. Write it like A1, or rename the column if it holds no wells.')
    return well


def _prior(text: str, mark: str) -> str:
    number = parse_number(text.rstrip("% "), mark, small=True)
    number = number / 100 if number is not None and text.endswith("%") else number
    if text and not (number is not None and 0 < number < 1):
        raise PoolkitError(f'the prior "{text}" must be above 0 and below 1, such as 0.05 or 5 %.')
    return text and f"{number:.12g}"


def _volume(text: str, mark: str) -> str:
    digits, unit = text.casefold(), 1
    for suffix, size in (("ml", 1000), ("ul", 1), ("µl".casefold(), 1)):
        if digits.endswith(suffix):
            digits, unit = digits.removesuffix(suffix).strip(), size
    number = parse_number(digits, mark)
    if text and (number is None or number < 0):
        raise PoolkitError(f'the volume "{text}" is not a number of µL.')
    return text and f"{(number or 0) * unit:.12g}"


_PARSERS = {"well": _well, "prior": _prior, "volume": _volume}


def checked_columns(columns: Mapping[str, Sequence[str]], file: str, place: Callable[[int], str]) -> Columns:
    """The columns with wells and numbers in their standard form, once no two samples share a well."""
    checked = {}
    for name, cells in columns.items():
        if name in _PARSERS and not any(cells):
            continue
        parse, mark, parsed = _PARSERS.get(name), decimal_mark(cells) if name in _PARSERS else "", []
        for index, text in enumerate(cells):
            try:
                if len(text) > _LONGEST_CELL:
                    raise PoolkitError(f"a cell has {len(text):,} characters; the limit is {_LONGEST_CELL:,}.")
                parsed.append(parse(text.strip(), mark) if parse else UNPRINTABLE.sub(" ", text))
            except PoolkitError as error:
                raise PoolkitError(f"{file}, {place(index)}: {error}", "samples") from None
        checked[UNPRINTABLE.sub(" ", name)] = tuple(parsed)
    plates, first = checked.get("plate", ()), dict[tuple[str, str], int]()
    for index, well in enumerate(checked.get("well", ())):
        if any(plates) and not plates[index]:
            fault = "the plate is empty. Name the plate of every sample."
        elif (other := first.setdefault((plates[index] if plates else "", well), index)) != index:
            fault = f"well {well} is also that of {place(other)}. Correct it, or add a plate column."
        else:
            continue
        raise PoolkitError(f"{file}, {place(index)}: {fault}", "samples")
    return checked
