"""The report's first page, which is signed. Its parts share the lines of one page, and what is cut follows in full."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from poolkit.core.result import Result
from poolkit.core.text.words import count, distinct, listing
from poolkit.reports.fitting import cut_to, lines_of, shares_of, width_of
from poolkit.reports.result_summary import final_in_words
from poolkit.reports.round_summary import all_passed, controls_in_words
from poolkit.reports.target_summary import panel_of, samples_called, target_in_words

# These follow the print styles of report.html.jinja: the width of A4, and the height of Letter.
_WIDTH = 61
"""Of a line, in ems."""
_LINES = 50
"""What is left beside the title, the counts and the signature."""
_AROUND_A_PART = 2
"""The lines for its heading and the space around it."""
_MOST_COLUMNS = 6
_BOLD, _GAP = 1.08, 1.5


@dataclass(frozen=True)
class Prose:
    """A part that has sentences. `in_full` is all of them, if the page holds less."""

    heading: str
    texts: list[str]
    style: str = ""
    in_full: tuple[str, ...] = ()

    @property
    def lines(self) -> int:
        return sum(lines_of(text, _WIDTH) for text in self.texts)

    def within(self, lines: int) -> "Prose":
        """Each sentence is cut short before any is left out."""
        if self.lines <= lines:
            return self
        needs = [lines_of(text, _WIDTH) for text in self.texts[: lines - 1]]
        shares = shares_of(lines - 1, needs, [1] * len(needs))
        texts = [cut_to(text, share, _WIDTH) for text, share in zip(self.texts, shares, strict=False)]
        return replace(self, texts=texts, in_full=tuple(self.texts))

    @property
    def pointer(self) -> str:
        """Where the rest is."""
        more = len(self.in_full) - len(self.texts)
        return f"{f'And {more:,} more. ' if more else ''}The full text follows this page." if self.in_full else ""


class Entry(NamedTuple):
    """A sample, and what is said beside it."""

    sample: str
    about: str

    @property
    def width(self) -> float:
        return _BOLD * width_of(self.sample) + width_of(f" {self.about}") + _GAP


@dataclass(frozen=True)
class Listing:
    """A part that has the samples with one call, in columns."""

    heading: str
    entries: list[Entry]
    style: str
    left_out: int = 0

    @property
    def columns(self) -> int:
        """So many that nine entries in ten have one line."""
        widths = sorted(entry.width for entry in self.entries) or [_WIDTH]
        return min(max(int(_WIDTH // widths[len(widths) * 9 // 10]), 1), _MOST_COLUMNS)

    @property
    def lines(self) -> int:
        columns = self.columns
        width = (_WIDTH / columns - _GAP) / _BOLD
        own = [1 if each.width <= _WIDTH / columns else lines_of(" ".join(each), width) for each in self.entries]
        return sum(max(own[start : start + columns]) for start in range(0, len(own), columns))

    def within(self, lines: int) -> "Listing":
        """Its first samples."""
        if self.lines <= lines:
            return self
        kept = self.entries[: (lines - 1) * self.columns]
        while replace(self, entries=kept).lines >= lines:
            kept = kept[: len(kept) * 19 // 20]
        return replace(self, entries=kept, left_out=len(self.entries) - len(kept))

    @property
    def pointer(self) -> str:
        """Where the rest is."""
        return f'And {self.left_out:,} more: all are under "Reasons", after this page.' if self.left_out else ""


def _listing(result: Result, call: str) -> Listing:
    called, final = samples_called(result, call), set(result.final)
    entries = [
        Entry(sample, ", ".join(targets if call == "retest" or sample in final else [*targets, "not final"]))
        for sample, targets in called.items()
    ]
    target = target_in_words(result)
    heading = f"{call.capitalize()}{f' for {target}' if target else ''}: {count(len(called), 'sample')}"
    counts = Counter(name for targets in called.values() for name in targets)
    if counts:
        heading += f" ({', '.join(f'{counts[name]:,} {name}' for name in panel_of(result) if counts[name])})"
    return Listing(cut_to(heading, 1, _WIDTH / 1.25), entries, call)


def _controls(result: Result) -> Prose:
    """The rounds in which anything did not pass come first."""
    logs = dict(enumerate((each.log for each in result.rounds), start=1))
    texts = [f"Round {number}: {controls_in_words(log)}" for number, log in logs.items() if not all_passed(log)]
    style = "warning" if texts else ""
    if passed := [number for number, log in logs.items() if all_passed(log)]:
        texts.append(f"Every control passed in round{'s' * (len(passed) > 1)} {listing(passed, len(passed))}.")
    if result.disagreeing:
        pools = listing(distinct(each.pool for each in result.disagreeing))
        texts.append(f"Pools that disagree with the calls: {pools}.")
    return Prose("Controls", texts, style)


def signing_parts(result: Result, has_pooled_negatives: bool) -> dict[str, Prose | Listing]:
    """The parts that have anything to say, by name and in their order, cut so that they fit on one page."""
    record = result.record
    warnings = [note for note in result.warnings if note not in record["changed"]]
    caution = [record["caution"]] if has_pooled_negatives and record["caution"] else []
    weighted: dict[str, tuple[Prose | Listing, int]] = {
        "changed": (Prose("Correction", list(record["changed"]), "changed"), 3),
        "final": (Prose("Final calls", [final_in_words(result)]), 2),
        "warnings": (Prose(count(len(warnings), "warning"), warnings, "warning"), 5),
        "positive": (_listing(result, "positive"), 8),
        "inconclusive": (_listing(result, "inconclusive"), 2),
        "retest": (_listing(result, "retest"), 2),
        "controls": (_controls(result), 3),
        "deviations": (Prose("Deviations, which the calls allow for", list(record["deviations"])), 2),
        "caution": (Prose("Caution on each negative from a pool (marked * in the list)", caution), 3),
    }
    parts = {name: part for name, (part, _) in weighted.items() if part.lines}
    needs, weights = [part.lines for part in parts.values()], [weighted[name][1] for name in parts]
    shares = shares_of(_LINES - _AROUND_A_PART * len(parts), needs, weights)
    return {name: part.within(share) for (name, part), share in zip(parts.items(), shares, strict=True)}
