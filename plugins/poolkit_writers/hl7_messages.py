"""Text and segments in HL7 v2.5.1's encoding. hl7apy checks each field strictly as it is set."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from types import ModuleType
from typing import Any

from poolkit.plugin import PoolkitError

Segment = tuple[str, Mapping[int, str]]
"""A name, and the encoded fields by their numbers. Empty ones are left out."""

VERSION = "2.5.1"
_ESCAPES = str.maketrans({"\\": "\\E\\", "|": "\\F\\", "^": "\\S\\", "&": "\\T\\", "~": "\\R\\"})
_CONTROL_CHARACTERS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]+")


def escaped(text: str) -> str:
    """Text on one line, in which nothing is a delimiter. hl7apy alone would take the \\F\\ in an id for an escape."""
    return _CONTROL_CHARACTERS.sub(" ", text).translate(_ESCAPES)


def components(text: str) -> str:
    """A lab's own value, in which ^ divides the components and all else is text."""
    return "^".join(escaped(part.strip()) for part in text.split("^"))


def load_hl7apy() -> ModuleType:
    """The library, or an error that says how to get it."""
    try:
        import hl7apy.consts
        import hl7apy.core
        import hl7apy.exceptions
    except ImportError:
        raise PoolkitError('HL7 messages need hl7apy. Install it with: pip install "hl7apy"', "writer") from None
    library: ModuleType = hl7apy
    return library


def _filled(segment: Any, fields: Iterable[tuple[int, str]]) -> str:
    errors = load_hl7apy().exceptions
    for number, text in fields:
        try:
            if text:
                setattr(segment, f"{segment.name}_{number}", text)
        except (errors.HL7apyException, ValueError) as error:
            cause = "is too long" if isinstance(error, errors.MaxLengthReached) else "does not fit"
            raise ValueError(f'"{text[:60]}" {cause} for {segment.name}-{number}') from None
    return f"{segment.to_er7()}\r"


@lru_cache(256)  # hl7apy is slow, and most results and notes repeat
def _segment(name: str, fields: tuple[tuple[int, str], ...]) -> str:
    hl7apy = load_hl7apy()
    strict = {"version": VERSION, "validation_level": hl7apy.consts.VALIDATION_LEVEL.STRICT}
    segment = hl7apy.core.Message("ORU_R01", **strict).msh[0] if name == "MSH" else hl7apy.core.Segment(name, **strict)
    return _filled(segment, fields)


def encoded(segments: Iterable[Segment]) -> str:
    """A message, with a carriage return after each segment. What HL7 cannot hold is a ValueError."""
    return "".join(_segment(name, tuple(fields.items())) for name, fields in segments)
