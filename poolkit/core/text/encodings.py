"""The text in a file's bytes, however it was saved."""

import codecs
import re

from poolkit.core.errors import PoolkitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_AS_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_STRAY = re.compile("[\udc80-\udcff]")
_BEYOND_ASCII = re.compile("[^\x00-\x7f]")
_BEYOND_WINDOWS = re.compile(f"[^\x00-\x7f\udc80-\udcff{''.join(_AS_WINDOWS.values())}]")


def _guessed(data: bytes) -> str:
    """Text that is partly UTF-8, or not at all. A byte that is not is read as Windows-1252."""
    text = data.decode("utf-8", errors="surrogateescape")
    head = text[:100_000]
    if 2 * len(_STRAY.findall(head)) > len(_BEYOND_ASCII.findall(head)):
        # In a Windows file, É before a no-break space is UTF-8 by chance, and then for a letter from far away.
        text = _BEYOND_WINDOWS.sub(lambda letter: letter[0].encode().decode("cp1252", errors="replace"), text)
    return text.translate(_AS_WINDOWS)


def _evident(data: bytes, encoding: str | None) -> str | None:
    """The encoding that a mark states, or else the user's, or else UTF-16 where every other byte is 0."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    head = data[:2000]
    if not encoding and head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def text_of(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed. `encoding` is for a file with no byte-order mark."""
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data.removeprefix(codecs.BOM_UTF8), None
    encoding = _evident(data, encoding)
    try:
        return data.decode(encoding or "utf-8").rstrip("\0"), False
    except LookupError:
        raise PoolkitError(f'There is no encoding "{encoding}". Try one such as cp1250 or cp932.', "encoding") from None
    except UnicodeError as error:
        if encoding:
            raise PoolkitError(f"{name}: it is damaged, or not {encoding} text ({error}). Save it again.") from None
    return _guessed(data).rstrip("\0"), True
