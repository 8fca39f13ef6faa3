"""The .html report: a page to sign, then the reasons, every sample, and each round."""

from collections.abc import Hashable, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from poolkit.core.result import Result
from poolkit.core.round_log import Check
from poolkit.core.text.numbers import reading_text
from poolkit.core.text.words import distinct, shorten
from poolkit.reports.fitting import cut_to, width_of
from poolkit.reports.output import html_page
from poolkit.reports.plate_maps import PlateMap, Spot, called_plates, read_plates
from poolkit.reports.result_summary import (
    CHECK_COLUMNS,
    call_counts,
    call_rows,
    check_rows,
    own_columns,
    run_lines,
    today,
)
from poolkit.reports.round_summary import round_lines
from poolkit.reports.signing_page import signing_parts
from poolkit.reports.target_summary import MARKS, panel_of, pooled_negatives, target_in_words

_ORDER = ("positive", "inconclusive", "retest")
_MOST_PICTURED_PLATES = 24
# In ems of the print of the list of samples, as `width_of` measures text:
_PAGE_WIDTH, _CALL_WIDTH, _MARK_WIDTH, _PADDING, _WIDEST_HEADING = 84, 7.5, 1.8, 0.7, 8
_WIDEST_UNBROKEN = 14
_MOST_ABREAST = 3
_MOST_MARK_COLUMNS = 24
"""A larger panel has no room for them. The reasons name each target that is not negative."""


class _Picture(NamedTuple):
    """A plate, up to its last used row and column."""

    title: str
    columns: int
    rows: list[tuple[str, list[Spot | None]]]


def _picture(plate: PlateMap) -> _Picture:
    rows = plate.rows()
    used = [(row, column) for row, (_, spots) in enumerate(rows, 1) for column, spot in enumerate(spots, 1) if spot]
    height, width = (max(each) for each in zip((1, 1), *used, strict=True))
    return _Picture(plate.title, width, [(letter, spots[:width]) for letter, spots in rows[:height]])


class _Sample(NamedTuple):
    """A sample as the lists show it."""

    id: str
    call: str
    is_final: bool
    is_pooled: bool
    """Its call bears the mark of a negative from a pool."""
    targets: tuple[tuple[str, bool], ...]
    """Each target's call, and whether that bears the mark."""
    place: str
    probability: float
    reason: str
    own: list[str]

    @property
    def shown_probability(self) -> str:
        value = self.probability
        return "< 0.001" if 0 < value < 0.001 else "> 0.999" if 0.999 < value < 1 else f"{value:.3f}"


def _reason(row: dict[str, Any], panel: Sequence[str], own: Sequence[str]) -> str:
    """With what a model of numbers estimates. In a panel, it leaves out the negative targets."""
    sentences = []
    for name in [name for name in panel if row[f"call_{name}"] != "negative"] or [""]:
        ending = f"_{name}" if name else ""
        sentences.append(f"{name}: {row[f'reason{ending}']}" if name else row["reason"])
        for column, value in row.items():
            scale = column.removeprefix("estimated_").removesuffix(ending)
            if column == f"estimated_{scale}{ending}" and column not in own and value is not None:
                sentences.append(f"Estimated {'Ct' if scale == 'ct' else scale}: {reading_text(value)}.")
    return " ".join(sentences)


def _samples(result: Result, own: Sequence[str]) -> list[_Sample]:
    panel, final, pooled = panel_of(result), set(result.final), pooled_negatives(result)
    several_plates = len(set(result.table["plate"])) > 1
    samples = []
    for row in call_rows(result):
        sample, call = row["sample"], row["call"]
        samples.append(
            _Sample(
                id=sample,
                call=call,
                is_final=sample in final,
                is_pooled=sample in pooled and (call == "negative" or len(panel) > _MOST_MARK_COLUMNS),
                targets=tuple((row[f"call_{name}"], name in pooled.get(sample, ())) for name in panel),
                place=f"{row['plate']} {row['well']}" if several_plates else row["well"],
                probability=row["probability"],
                reason=row["reason"] if call == "negative" else _reason(row, panel, own),
                own=[row[name] for name in own],
            )
        )
    return samples


def _with_reasons(result: Result, samples: Sequence[_Sample]) -> list[tuple[_Sample, str]]:
    """All but the negatives, the likeliest retests first. Retests that nothing tells apart share a reason."""
    notable = [each for each in samples if each.call != "negative"]
    notable.sort(key=lambda each: (_ORDER.index(each.call), -each.probability if each.call == "retest" else 0))
    first_alike: dict[Hashable, _Sample] = {}
    rows = []
    for each in notable:
        pools = frozenset((row.round, row.pool) for row in result.histories[each.id])
        first = each
        if each.call == "retest" and pools:
            first = first_alike.setdefault((pools, each.targets, each.shown_probability), each)
        rows.append((each, each.reason if first is each else f"In the same pools as {first.id}."))
    return rows


def _list_layout(samples: Sequence[_Sample], marks: int, own: Sequence[str]) -> dict[str, Any]:
    """How many samples stand abreast in the list, and whether the lab's own columns must share one cell."""
    needed = _CALL_WIDTH + marks * _MARK_WIDTH
    ids, places = max(width_of(each.id) for each in samples), max(width_of(each.place) for each in samples)
    needed += ids + places + 2 * _PADDING
    for index, name in enumerate(own):
        usual = fmean(width_of(str(sample.own[index])) for sample in samples)
        needed += max(usual, min(width_of(name), _WIDEST_HEADING)) + _PADDING
    return {
        "abreast": min(max(int(_PAGE_WIDTH // needed), 1), _MOST_ABREAST),
        "joins_own": needed > _PAGE_WIDTH,
        "has_long_ids": ids > _WIDEST_UNBROKEN,
        "has_long_places": places > _WIDEST_UNBROKEN,
    }


def _checks(checks: Sequence[Check]) -> list[tuple[str, ...]]:
    """A control that passed for several targets has one row."""
    alike: dict[tuple[str, ...], list[tuple[str, ...]]] = {}
    for row in check_rows(checks):
        name, where, *_, verdict = row
        alike.setdefault((name, where) if verdict == "passed" else row, []).append(row)
    rows = []
    for group in alike.values():
        columns = zip(*group, strict=True)
        rows.append(tuple(cells[0] if len(distinct(cells)) == 1 else " / ".join(cells) for cells in columns))
    return rows


def report_html(result: Result) -> str:
    """The report as one file that needs no other."""
    panel, own = panel_of(result), own_columns(result)
    marked = panel if len(panel) <= _MOST_MARK_COLUMNS else []
    samples = _samples(result, own)
    plates = called_plates(result)
    busy = [plate for plate in plates if any(spot.style != "negative" for spot in plate.spots.values())]
    pictured = (plates if len(plates) <= _MOST_PICTURED_PLATES else busy)[:_MOST_PICTURED_PLATES]
    has_pooled = any(each.is_pooled or any(pooled for _, pooled in each.targets) for each in samples)
    source = result.run.source
    return html_page(
        "report.html.jinja",
        result=result,
        page_header="".join(f"\\{ord(letter):06x}" for letter in result.run.title),  # as text in a style sheet
        date=today(),
        source=shorten(source[0], 40) if source else "",
        counts=call_counts(result),
        parts=signing_parts(result, has_pooled),
        has_pooled=has_pooled,
        marked=marked,
        marks=MARKS,
        target=target_in_words(result),
        notable=_with_reasons(result, samples),
        samples=samples,
        short_caution=cut_to(result.record["caution"], 3, _PAGE_WIDTH),
        has_places=any(sample.place for sample in samples),
        has_plates=len(set(result.table["plate"])) > 1,
        own=own,
        **_list_layout(samples, len(marked), own),
        sample_plates=list(map(_picture, pictured)),
        plates_left_out=len(plates) - len(pictured),
        rounds=[
            (round_lines(result, number), _checks(each.log.checks), list(map(_picture, read_plates(result, number))))
            for number, each in enumerate(result.rounds, start=1)
        ],
        check_columns=CHECK_COLUMNS,
        record=run_lines(result),
    )
