"""The paper's ternary arithmetic. Its symbols are 0 (negative), 2 (intermediate) and 1 (positive)."""

from collections.abc import Sequence

from poolkit.core.errors import require


def ternary_sum(*words: Sequence[int]) -> tuple[int, ...]:
    """Definition 1: equal symbols stay, and unequal ones give 2.

    Parameters:
        words: Words of the symbols 0, 1 and 2.

    Returns:
        Their sum.

    Example:
        >>> from poolkit import theory
        >>> theory.ternary_sum((0, 1, 1), (0, 1, 0))
        (0, 1, 2)
    """
    require(len({len(word) for word in words}) == 1, "A ternary sum needs one or more words of the same length.")
    require(all(symbol in (0, 1, 2) for word in words for symbol in word), "A ternary word holds only 0, 1 and 2.")
    return tuple(int(column[0]) if len(set(column)) == 1 else 2 for column in zip(*words, strict=True))


def is_included(y: Sequence[int], x: Sequence[int]) -> bool:
    """Definition 2.

    Parameters:
        y: A word of the symbols 0, 1 and 2.
        x: Another.

    Returns:
        Whether y is included in x, that is, x + y = x.

    Example:
        >>> from poolkit import theory
        >>> theory.is_included((0, 1), (2, 1))
        True
    """
    return ternary_sum(x, y) == tuple(x)
