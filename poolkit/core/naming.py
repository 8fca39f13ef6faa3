"""A run's name, and the mark that carries it on barcodes and through instruments."""

import hashlib
import re

LONGEST_NAME = 40
_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
"""Without I, L, O and U, which are easily misread."""
_LONGEST_TAG = 20
_MARKED = re.compile(r"(.*)@([A-Za-z0-9-]+\.r[0-9]{1,3})", re.IGNORECASE)


def short_id(content: bytes) -> str:
    """Six characters that stand for the content. The first is a letter, so that no spreadsheet sees a number."""
    first, *rest = hashlib.sha256(content).digest()[:6]
    letters = _LETTERS[10:]
    return letters[first % len(letters)] + "".join(_LETTERS[byte % len(_LETTERS)] for byte in rest)


def tag(name: str, round_number: int) -> str:
    """A run and its round in characters that every instrument and scanner takes, such as Monday-2.r1.

    A name that loses more than its spaces ends in a short id, so that two names stay apart.
    """
    plain = name.replace(" ", "-")
    if not re.fullmatch(rf"[A-Za-z0-9-]{{1,{_LONGEST_TAG}}}", plain):
        start = re.findall(r"[A-Za-z0-9]+", name)
        plain = f"{'-'.join(start)[: _LONGEST_TAG - 7]}-{short_id(name.encode())}".lstrip("-")
    return f"{plain}.r{round_number}"


def unmarked(text: str) -> tuple[str, str]:
    """What `Run.mark` was given, and the run's tag; for other text, that text and no tag."""
    match = _MARKED.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")
