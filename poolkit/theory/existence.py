"""How large a code with n pools can be shown to exist, and how large it can be at most."""

import math
from collections.abc import Callable
from fractions import Fraction

from poolkit.core.errors import require, require_whole

MOST_POOLS = 2000


def _largest(holds: Callable[[int], bool]) -> int:
    """The largest whole number for which a condition that fails from some point on still holds."""
    low, high = 0, 1
    while holds(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        if holds(middle):
            low = middle
        else:
            high = middle
    return low


def _local_lemma(chance: Fraction, group: int) -> int:
    """The largest N with e p [C(N, g) - C(N - g, g)] < 1, or 0 where not even one group of g words meets it."""
    limit = chance * Fraction(math.e)
    found = _largest(lambda size: limit * (math.comb(size, group) - math.comb(max(size - group, 0), group)) < 1)
    return found if found >= group else 0


def _lemma1(n: int, m: int, symmetric: bool) -> Fraction:
    require_whole(m, "positives", 1)
    require_whole(n, "pools", 1, MOST_POOLS)
    require(2**n > m, f"{n} pools give fewer than {m + 1} different words.", "pools")
    included = (2 ** (m + 1) - (2 if symmetric else 1)) ** n
    return 1 - Fraction(2 ** (n * (m + 1)) - (m + 1) * included, math.perm(2**n, m + 1))


def lemma1(n: int, m: int, *, exact: bool = True) -> float:
    """Lemma 1: a bound on the chance that one of m + 1 random words is included in the sum of the others.

    Parameters:
        n: The number of pools.
        m: The number of positives.
        exact: Exactly, or else asymptotically.

    Returns:
        p'.

    Example:
        >>> from poolkit import theory
        >>> theory.lemma1(40, 2) < theory.lemma1(20, 2)
        True
    """
    return float(_lemma1(n, m, True)) if exact else (m + 1) * (1 - 0.5**m) ** n


def _lemma2(n: int) -> Fraction:
    require_whole(n, "pools", 2, MOST_POOLS)
    return Fraction(3 * 6**n - 6 * 4**n + 3 * 2**n, math.perm(2**n, 4))


def lemma2(n: int, *, exact: bool = True) -> float:
    """Lemma 2: the chance that four random words form two pairs with the same ternary sum.

    Parameters:
        n: The number of pools.
        exact: Exactly, or else asymptotically.

    Returns:
        p''.

    Example:
        >>> from poolkit import theory
        >>> round(theory.lemma2(3), 6)
        0.171429
    """
    return float(_lemma2(n)) if exact else 3 * (3 / 8) ** n


def disjunct_rate(m: int, *, symmetric: bool = True) -> float:
    """The rate of the codes of Theorem 1, log B.

    Parameters:
        m: The number of positives.
        symmetric: R_S(m), or else R_A(m).

    Returns:
        Bits for each pool.

    Example:
        >>> from poolkit import theory
        >>> round(theory.disjunct_rate(2) / theory.disjunct_rate(2, symmetric=False), 3)
        2.154
    """
    require_whole(m, "positives", 1)
    return -math.log1p(-(0.5 ** (m if symmetric else m + 1))) / math.log(2) / m


def theorem1(n: int, m: int, *, exact: bool = True, symmetric: bool = True) -> float:
    """Theorem 1: how large an m-disjunct code surely exists.

    Parameters:
        n: The number of pools.
        m: The number of positives.
        exact: From the local lemma, or else asymptotically A B^n.
        symmetric: For SGT, or else for AGT.

    Returns:
        The number of its words.

    Example:
        >>> from poolkit import theory
        >>> theory.theorem1(60, 2) > theory.theorem1(60, 2, symmetric=False)
        True
    """
    if exact:
        every_word_serves = m == 1 and symmetric
        return 2**n if every_word_serves else _local_lemma(_lemma1(n, m, symmetric), m + 1)
    log_a = (math.lgamma(m + 1) - 2 * math.log(m + 1) - 1) / m
    return float(math.exp(log_a) * 2 ** (n * disjunct_rate(m, symmetric=symmetric)))


def theorem2(n: int, *, exact: bool = True) -> float:
    """Theorem 2: how large a symmetric 2-separable code surely exists.

    Parameters:
        n: The number of pools.
        exact: From the local lemma, or else asymptotically A' B'^n.

    Returns:
        The number of its words.

    Example:
        >>> from poolkit import theory
        >>> theory.theorem2(30) > theory.theorem2(20)
        True
    """
    return _local_lemma(_lemma2(n), 4) if exact else float((2 * math.e) ** (-1 / 3) * (8 / 3) ** (n / 3))


def gilbert_varshamov(n: int) -> int:
    """How long a linear code of distance 5 can surely be.

    Parameters:
        n: The pools, which are its checks.

    Returns:
        The largest N with N (N^2 - 3N + 8) / 6 < 2^n.

    Example:
        >>> from poolkit import theory
        >>> theory.gilbert_varshamov(4)
        5
    """
    require_whole(n, "pools", 1, MOST_POOLS)
    return _largest(lambda size: bool(size * (size * size - 3 * size + 8) < 6 * 2**n))


def sphere_packing(n: int) -> int:
    """How long a linear code of distance 5 can be at most.

    Parameters:
        n: The pools, which are its checks.

    Returns:
        The largest N with 1 + N + C(N, 2) <= 2^n.

    Example:
        >>> from poolkit import theory
        >>> theory.sphere_packing(4)
        5
    """
    require_whole(n, "pools", 1, MOST_POOLS)
    return _largest(lambda size: bool(1 + size + math.comb(size, 2) <= 2**n))
