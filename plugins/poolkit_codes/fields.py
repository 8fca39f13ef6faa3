"""Finite fields. An element is a number whose digits in base p are a polynomial's coefficients."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from poolkit.plugin import Array
from poolkit_codes.common import digits


def prime_power(number: int) -> tuple[int, int] | None:
    """The prime and the exponent, if the number is a prime's power."""
    if number < 2:
        return None
    prime = next((d for d in range(2, math.isqrt(number) + 1) if number % d == 0), number)
    exponent = round(math.log(number, prime))
    return (prime, exponent) if prime**exponent == number else None


def prime_powers(least: int) -> Iterator[int]:
    """The prime powers from `least` up."""
    return (number for number in count(least) if prime_power(number))


class Field:
    """The field of q elements, on numpy arrays."""

    def __init__(self, q: int) -> None:
        self.q = q
        self.prime, self.degree = prime_power(q) or (0, 0)
        tried = (self._powers_of_x(tail) for tail in range(1, q))
        self.exp = next(powers for powers in tried if powers is not None)
        self.log = np.zeros(q, np.int64)
        self.log[self.exp] = np.arange(q - 1)

    def _powers_of_x(self, tail: int) -> Array | None:
        """The powers of x when x^degree = tail, if they are all of the non-zero elements."""
        elements = np.arange(self.q)
        top = self.q // self.prime
        carried = digits(np.array([tail]), self.prime, self.degree) * np.arange(self.prime)[:, None] % self.prime
        carry = carried @ self.prime ** np.arange(self.degree)
        times_x = self.add(elements % top * self.prime, carry[elements // top])
        powers = np.array([1])
        while len(powers) < self.q:
            powers = np.concatenate([powers, times_x[powers]])
            times_x = times_x[times_x]
        is_primitive = powers[self.q - 1] == 1 and (powers[1 : self.q - 1] != 1).all()
        return powers[: self.q - 1] if is_primitive else None

    def add(self, a: Any, b: Any) -> Array:
        """The sum, digit by digit."""
        if self.prime == 2:
            return np.asarray(a ^ b)
        units = (self.prime**place for place in range(self.degree))
        return np.asarray(sum((a // unit + b // unit) % self.prime * unit for unit in units))

    def multiply(self, a: Any, b: Any) -> Array:
        """The product."""
        return np.where((a == 0) | (b == 0), 0, self.exp[(self.log[a] + self.log[b]) % (self.q - 1)])

    def projective_moves(self) -> list[Array]:
        """Generators of PGL(2, q) on the projective line, where q stands for infinity: x + 1, gx and -1/x."""
        x = np.arange(self.q)
        inverse = self.multiply(self.exp[-self.log[x[1:]] % (self.q - 1)], self.prime - 1)
        affine = self.add(x, 1), self.multiply(x, self.exp[1])
        return [*(np.append(move, self.q) for move in affine), np.array([self.q, *inverse, 0])]


@cache
def field(q: int) -> Field:
    """The field of q elements."""
    return Field(q)
