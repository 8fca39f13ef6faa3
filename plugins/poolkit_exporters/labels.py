"""A printable page of barcode labels."""

import math
import textwrap
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, NamedTuple

from poolkit.plugin import Exporter, Run
from poolkit_exporters.common import holder_noun, pool_plate, rendered, sample_plates, some

if TYPE_CHECKING:
    from segno import QRCode

# Lengths are in mm.
_SHEET = 186.0, 240.0
"""What the labels may cover of both A4 and US Letter."""
_MODULE = 4 * 25.4 / 300
"""A square of the code: four dots at 300 dpi. A larger code would curve too far round a 1.5 mL tube."""
_SMALL_MODULE = 0.25
_QUIET = 4
"""The empty modules that a QR code needs on every side."""
_MARGIN = 0.8
_LINE_HEIGHT = 1.1


class _Label(NamedTuple):
    barcode: str
    name: str
    place: str
    is_holder: bool = False


class _Line(NamedTuple):
    text: str
    size: float
    splits_words: bool


def _labels(run: Run) -> Iterator[_Label]:
    """The sample plates, then each pool plate before its wells, in the order in which they are filled."""
    noun = holder_noun(run.sample_plate)
    for name in sample_plates(run).values():
        yield _Label(run.mark(name), name, f"Sample {noun}", is_holder=True)
    noun = holder_noun(run.plate)
    for number in sorted({well.plate for well in run.wells}):
        plate = pool_plate(number)
        yield _Label(run.mark(plate), plate, f"Pool {noun} {number}", is_holder=True)
        for well in run.wells:
            if well.plate == number:
                yield _Label(run.mark(well.label), well.label, f"{well.well} of {plate}")


def _code(text: str, mask: int | None = None) -> "QRCode":
    """A full QR code, since cheap scanners read no Micro QR. Finding the best mask takes most of the time."""
    import segno

    encoding = None if text.isascii() else "utf-8"
    return segno.make_qr(text, error="m", mask=mask, encoding=encoding, eci=bool(encoding))


def _across(code: "QRCode") -> int:
    return int(code.symbol_size(border=_QUIET)[0])


def _path(code: "QRCode") -> str:
    """The dark squares as areas to fill. segno's own SVG draws lines, which can print as hairlines."""
    bars = []
    for y, row in enumerate(code.matrix_iter(border=_QUIET)):
        x = 0
        for is_dark, squares in groupby(row):
            length = len(list(squares))
            if is_dark:
                bars.append(f"M{x} {y}h{length}v1h-{length}z")
            x += length
    return "".join(bars)


def _fitted(text: str, width: float, height: float, size: float) -> _Line:
    """The text at `size` in a monospace font, or as much smaller as it takes to show all of it."""
    has_wide_letters = any(unicodedata.east_asian_width(letter) in ("W", "F") for letter in text)
    letter = 1.25 if has_wide_letters else 0.62
    on_one_line = 0.99 * width / (letter * len(text))
    if 0.8 * size < on_one_line < size:
        size = on_one_line
    while True:
        letters_a_line = max(1, int(width / (letter * size)))
        lines = textwrap.wrap(text, letters_a_line, break_on_hyphens=False)
        if len(lines) * _LINE_HEIGHT * size <= height:
            return _Line(text, round(size, 2), any(len(word) > letters_a_line for word in text.split()))
        size *= 0.95


@dataclass
class Labels(Exporter):
    """A page to print, with a QR code label for every pool, control and plate. The default size fits 1.5 mL tubes."""

    width: Annotated[float, "of a label, in mm"] = 33.0
    height: Annotated[float, "of a label, in mm"] = 13.0
    roll: Annotated[bool, "one label to a page, for a label printer"] = False
    suffix = ".html"

    def __post_init__(self) -> None:
        if not (9 <= self.height <= 100 and self.height + 10 <= self.width <= _SHEET[0]):
            raise ValueError(f"height must be 9 to 100 mm, and width from 10 more than that to {_SHEET[0]:g}")

    def _module(self, modules: int) -> float:
        """The side of a code's squares, which grow only on labels that are too large for a small tube."""
        return min(self.height / modules, _MODULE * max(1, self.height // 12))

    def _drawn(self, label: _Label, title: str) -> dict[str, object]:
        code = _code(label.barcode)
        modules = _across(code)
        side = modules * self._module(modules)
        width, height = self.width - side - _MARGIN, self.height - 2 * _MARGIN
        return {
            "modules": modules,
            "path": _path(code),
            "side": round(side, 3),
            "is_holder": label.is_holder,
            "name": _fitted(label.name, width, 0.36 * height, 0.32 * height),
            "place": _fitted(label.place, width, 0.2 * height, 0.18 * height),
            "title": _fitted(title, width, 0.44 * height, 0.17 * height),
        }

    def export(self, run: Run) -> str:
        labels = [self._drawn(label, run.title) for label in _labels(run)]
        across = 1 if self.roll else math.floor(_SHEET[0] / self.width)
        down = 1 if self.roll else math.floor(_SHEET[1] / self.height)
        pages = [labels[start : start + across * down] for start in range(0, len(labels), across * down)]
        style = {**vars(self), "margin": _MARGIN, "line_height": _LINE_HEIGHT}
        return rendered("labels.html.jinja", title=run.title, pages=pages, across=across, **style)

    def warnings_for(self, run: Run) -> Iterator[str]:
        modules = {label.name: self._module(_across(_code(label.barcode, mask=0))) for label in _labels(run)}
        if fine := [name for name, module in modules.items() if module < _SMALL_MODULE]:
            yield f"The codes of {some(fine)} are too fine for a cheap scanner. Give a larger height and width."
        if foreign := [name for name in modules if not name.isascii()]:
            yield f"A scanner that acts as a keyboard may mistype the letters of {some(foreign)}. Try one first."
