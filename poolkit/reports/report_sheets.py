"""The .xlsx report."""

from collections.abc import Collection, Iterable
from typing import Any

from poolkit.core.history import HistoryRow
from poolkit.core.result import Result
from poolkit.reports.plate_maps import PlateMap, called_plates, read_plates
from poolkit.reports.plate_pages import plate_page
from poolkit.reports.result_summary import call_counts, call_rows, check_lines, final_in_words, run_lines, today
from poolkit.reports.round_summary import controls_in_words, round_lines
from poolkit.reports.target_summary import called_lines, panel_of, pooled_negatives
from poolkit.reports.xlsx import MOST_ROWS, Book, Page

_MOST_LISTED = 60


def _column_style(title: str, longest: int) -> str:
    if title.startswith("probability"):
        return "share"
    return "left" if longest > 30 else "cell"


def _table(
    book: Book,
    name: str,
    titles: list[str],
    rows: list[list[Any]],
    coloured: Collection[str] = (),
    folded: Collection[str] = (),
) -> Page:
    """A plain table from the first row down, so that it can be sorted, filtered and read by other programs."""
    longest = [max([len(title) + 2, *(len(str(row[i])) for row in rows)]) for i, title in enumerate(titles)]
    page = Page(book, name, [min(1.1 * length + 3, 70) for length in longest], landscape=True, frozen=1)
    page.fold(column for column, title in enumerate(titles) if title in folded)
    page.add_header(titles)
    styles = [_column_style(title, length) for title, length in zip(titles, longest, strict=True)]
    for row in rows:
        cells = zip(row, titles, styles, strict=True)
        # In a coloured column, each value is the name of its own style.
        page.add_wrapped([(value, value if title in coloured else style) for value, title, style in cells])
    page.add_filter()
    return page


def _calls(book: Book, result: Result, pooled: Collection[str]) -> None:
    """A panel's reason has those of all its targets, so their own columns are folded away."""
    final, panel = set(result.final), panel_of(result)
    added = {"final call" if "final" in result.table else "final": final}
    added["pooled negative call" if "pooled negative" in result.table else "pooled negative"] = set(pooled)
    rows = [
        [*row.values(), *("yes" if row["sample"] in samples else "no" for samples in added.values())]
        for row in call_rows(result)
    ]
    coloured = {"call", *(f"call_{name}" for name in panel)}
    folded = {f"{column}_{name}" for name in panel for column in ("probability", "reason")}
    _table(book, "Calls", [*result.table, *added], rows, coloured, folded)


def _summary(book: Book, result: Result, has_pooled_negatives: bool, history_note: str) -> None:
    """What is signed, and then each round and the record on pages of their own."""
    page = Page(book, "Summary", [18, 90], landscape=False)

    def add(lines: Iterable[tuple[str, str]], style: str = "text") -> None:
        for label, text in lines:
            if text:
                page.add_wrapped([(label, "label"), (text, style)])

    page.add_title("Summary", ", ".join(f"{number:,} {call}" for call, number in call_counts(result).items()))
    add((("Warning", note) for note in result.warnings), "warning")
    add([("Date", today()), ("Final", final_in_words(result)), *called_lines(result, _MOST_LISTED)])
    rounds = list(enumerate((each.log for each in result.rounds), start=1))
    add((f"Round {number}", controls_in_words(log)) for number, log in rounds)
    add([("Pooled negatives", result.record["caution"] if has_pooled_negatives else ""), ("History", history_note)])
    for label in ("Released by", "Signature, date"):
        page.add([(label, "label"), (None, "signature")], 34)
    page.end_page()
    for number, log in rounds:
        page.add([(f"Round {number}", "heading")], 28)
        add([*round_lines(result, number), *check_lines(log.checks)])
    page.add([("Record", "heading")], 28)
    add(run_lines(result))


def _history_rows(result: Result) -> tuple[list[HistoryRow], str]:
    """The rows that a sheet holds, and a note if those are not all. No sample has only some of its rows."""
    total = sum(map(len, result.histories.values()))
    rows: list[HistoryRow] = []
    for sample, own in result.histories.items():
        if len(rows) + len(own) > MOST_ROWS - 2:  # beside the heading and the note
            return rows, (
                f"The history has {total:,} rows, more than a sheet holds. Its sheet ends before sample {sample}; "
                "the .json report has all of it."
            )
        rows += own
    return rows, ""


def _history(book: Book, rows: list[HistoryRow], is_cut: bool) -> None:
    titles = HistoryRow._fields
    longest = [
        max(len(str(cell)) for cell in {f"{name}__", *(row[i] for row in rows)}) for i, name in enumerate(titles)
    ]
    page = Page(book, "History", [min(1.2 * length + 3, 255) for length in longest], landscape=False, frozen=1)
    page.add_header(titles)
    for row in [*rows, ("(cut: see Summary)",)] if is_cut else rows:
        page.add((cell, "one line") for cell in row)
    page.add_filter()


def report_xlsx(result: Result) -> bytes:
    """The calls, the summary, the plates of all rounds in colour, the pools that disagree, and the history."""
    book = Book(result.run.title)
    pooled = pooled_negatives(result)
    history, history_note = _history_rows(result)
    _calls(book, result, pooled)
    _summary(book, result, bool(pooled), history_note)
    if plates := called_plates(result):
        plate_page(book, "Sample plates", plates, "Each sample's call.")
    by_size: dict[int, list[PlateMap]] = {}
    for number in range(1, result.run.round + 1):
        for plate in read_plates(result, number):
            by_size.setdefault(plate.size, []).append(plate)
    for index, plates in enumerate(by_size.values()):  # a sheet's columns suit one shape
        name = f"Pool plates {index + 1}" if index else "Pool plates"
        plate_page(book, name, plates, "What each well read. ! marks a pool that disagrees with the calls.")
    rows = [[each.pool, each.where, each.target, each.read, each.expected] for each in result.disagreeing]
    page = _table(book, "Disagreeing pools", ["pool", "well", "target", "read", "the calls imply"], rows)
    if not rows:
        page.add([("Every pool agrees with the calls.", "note")])
    _history(book, history, bool(history_note))
    return book.to_bytes()
