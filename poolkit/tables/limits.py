"""How large a user's file may be. Each limit is far above real use and is checked before memory is spent."""

from poolkit.core.errors import PoolkitError

MEGABYTE = 1 << 20
FILE_BYTES = 64 * MEGABYTE
UNPACKED_BYTES = 256 * MEGABYTE
ZIP_MEMBERS = 2_000
CELLS = 10_000_000
ROWS = 1_000_000
XML_DEPTH = 64
XML_ELEMENTS = 2_000_000
READINGS = 500_000


def within(amount: int, limit: int, name: str, what: str) -> None:
    """Refuse a file that has more of something than the limit. `what` has a {} for the limit."""
    if amount > limit:
        figure = f"{limit // MEGABYTE} MB" if limit % MEGABYTE == 0 else f"{limit:,}"
        raise PoolkitError(f"{name}: {what.format(figure)}, which is the limit. Export less, or split the file.")
