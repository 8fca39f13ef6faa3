"""A refusal that is no dead end: it says what the file holds, and how to choose from that."""

from collections.abc import Sequence

from poolkit.core.errors import PoolkitError
from poolkit.core.formats import Offer
from poolkit.core.text.quoting import shell_word
from poolkit.core.text.words import shorten

_MOST_OFFERS = 12


class RefusedError(PoolkitError):
    """A results file was not understood."""

    def __init__(self, cause: str, offers: Sequence[Offer] = ()) -> None:
        self.cause = cause
        self.offers = tuple(offers[:_MOST_OFFERS])
        lines = [cause]
        if self.offers:
            lines.append("It holds the following. If the results are among them, choose with --reader:")
        for offer in self.offers:
            lines.append(f"  {shorten(offer.place, 200)}")
            lines += [f"    --reader {shell_word(spec)}" for spec in offer.choices.values()]
        super().__init__("\n".join(lines), "results")
