"""One counted budget for all the searches and proofs behind a request.

Work is counted in steps, never timed, so an answer does not depend on the machine. A step is about one operation on an
element of an array. The budget is kept beside the calls, not passed through them, so that it also holds for the checks
that a plugin's construction asks for.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_left: ContextVar[float] = ContextVar("steps_left", default=math.inf)


def affordable() -> float:
    """The steps that are left; infinite outside a budget."""
    return _left.get()


def is_limited() -> bool:
    """Whether a budget is in force."""
    return affordable() < math.inf


def is_spent() -> bool:
    """Whether no more work should be begun."""
    return affordable() <= 0


def spend(steps: float) -> None:
    """Count work that is done."""
    _left.set(affordable() - steps)


@contextmanager
def budget(steps: float) -> Iterator[None]:
    """Allow the block so many steps. Inside another budget, it gets no more than is left there, and draws on that."""
    granted = min(steps, affordable())
    token = _left.set(granted)
    try:
        yield
    finally:
        used = granted - affordable()
        _left.reset(token)
        spend(used)
