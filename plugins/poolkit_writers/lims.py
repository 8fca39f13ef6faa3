"""Final calls as one CSV table."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from poolkit.plugin import Call, PoolkitError, TargetCall, Writer, csv_text

_USUAL = ("sample", "call", "tested", "pools", "pool_size", "value", "batch", "date", "corrected")
_ON_OFFER = ("reason", "caution", "by", "time")
_FOR_EACH_TARGET = ("call", "tested", "value")
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}


def _twice(names: Iterable[str]) -> str | None:
    folded = [name.casefold() for name in names]
    return next((name for name in folded if folded.count(name) > 1), None)


def _targets(calls: Sequence[Call]) -> list[str]:
    return list(dict.fromkeys(target for call in calls for target in call.targets))


def _our_columns(calls: Sequence[Call]) -> list[str]:
    return [*_USUAL, *_ON_OFFER, *(f"{name}_{target}" for target in _targets(calls) for name in _FOR_EACH_TARGET)]


@dataclass
class Lims(Writer):
    """A CSV table with a row for each sample, in the columns and words that a LIMS takes."""

    columns: Annotated[Sequence[str], "the columns in their order, such as sample,call,caution"] = ()
    rename: Annotated[Mapping[str, str], "other headings, such as sample=Specimen;call=Result"] = field(
        default_factory=dict
    )
    separator: Annotated[str, "comma, semicolon, tab or bar"] = "comma"
    decimal: Annotated[str, "the decimal mark: point or comma"] = "point"
    positive: Annotated[str, "the word for a positive"] = "positive"
    negative: Annotated[str, "the word for a negative"] = "negative"
    pooled_negative: Annotated[str | None, "the word for a negative from a pool, if it has its own"] = None
    inconclusive: Annotated[str, "the word for an inconclusive"] = "inconclusive"
    retest: Annotated[str, "the word with which a lab folder takes back a call that went out"] = "retest"
    encoding: Annotated[str, "the code page, such as cp1252, or utf-8-sig for Excel"] = "utf-8"

    def __post_init__(self) -> None:
        if self._delimiter not in _SEPARATORS.values():
            raise ValueError(f'separator must be comma, semicolon, tab or bar, not "{self.separator}"')
        if self.decimal not in ("point", "comma", ".", ","):
            raise ValueError(f'decimal must be point or comma, not "{self.decimal}"')
        try:
            "a".encode(self.encoding)
        except (LookupError, ValueError):
            raise ValueError(f'encoding must be a code page such as cp1252, not "{self.encoding}"') from None
        for negative in (self.negative, self.pooled_negative or self.negative):
            words = [word.strip() for word in (self.positive, negative, self.inconclusive, self.retest)]
            if not all(words) or _twice(words):
                raise ValueError("positive, negative, inconclusive and retest each need a word of their own")
        has_call = any(name.partition("_")[0] == "call" for name in self.columns)
        if self.columns and not ("sample" in self.columns and has_call):
            raise ValueError("columns must have sample, and call or a target's call_NAME")
        if not all(heading.strip() for heading in self.rename.values()):
            raise ValueError("rename has an empty heading")
        self._headings(self.columns or _USUAL)

    @property
    def _delimiter(self) -> str:
        return _SEPARATORS.get(self.separator.lower(), self.separator)

    def _headings(self, columns: Sequence[str]) -> list[str]:
        headings = [self.rename.get(name, name) for name in columns]
        if twice := _twice(headings):
            raise PoolkitError(f'Two columns would have the heading "{twice}". Change columns or rename.', "writer")
        return headings

    def _own_columns(self, calls: Sequence[Call]) -> dict[str, str]:
        """Each of the lab's own columns with its name here, which is none of ours."""
        ours = _our_columns(calls)
        taken = {name.casefold() for name in (*ours, *(self.rename.get(name, name) for name in ours))}
        names = {}
        for own in dict.fromkeys(name for call in calls for name in call.columns):
            name = own
            while name.casefold() in taken:
                name += " (sample list)"
            names[own] = name
            taken.add(name.casefold())
        return names

    def _result(self, part: Call | TargetCall) -> dict[str, str]:
        words = {call: getattr(self, call) for call in ("positive", "negative", "inconclusive", "retest")}
        if part.tested == "pooled" and self.pooled_negative:
            words["negative"] = self.pooled_negative
        value = "" if part.value is None else f"{part.value:.10g}"
        mark = "," if self.decimal in ("comma", ",") else "."
        return {"call": words[part.call], "tested": part.tested, "value": value.replace(".", mark)}

    def _cells(self, call: Call, own: Mapping[str, str]) -> dict[str, str]:
        by_target = {target: self._result(part) for target, part in call.targets.items()}
        return {
            **{own[name]: text for name, text in call.columns.items()},
            **{f"{name}_{target}": text for target, cells in by_target.items() for name, text in cells.items()},
            **self._result(call),
            "sample": call.sample,
            "pools": "; ".join(call.pools),
            "pool_size": str(call.pool_size),
            "batch": call.batch,
            "date": call.time.date().isoformat(),
            "time": call.time.isoformat(timespec="seconds"),
            "corrected": "yes" if call.corrected else "no",
            "reason": call.reason,
            "caution": call.caution,
            "by": call.by,
        }

    def _line(self, cells: Sequence[str], where: str) -> str:
        """A row as `csv_text` guards it, with the lab's separator."""
        line = io.StringIO()
        csv.writer(line, delimiter=self._delimiter).writerows(csv.reader([csv_text([cells])]))
        try:
            line.getvalue().encode(self.encoding)
        except UnicodeEncodeError as error:
            letter = error.object[error.start]
            raise PoolkitError(
                f'{where}: {self.encoding} has no "{letter}". Choose another encoding.', "writer"
            ) from None
        return line.getvalue()

    def write(self, calls: Sequence[Call]) -> bytes:
        own = self._own_columns(calls)
        columns = self.columns or [*_USUAL, *(f"call_{target}" for target in _targets(calls)), *own.values()]
        lines = [self._line(self._headings(columns), "The headings")]
        for call in calls:
            cells = self._cells(call, own)
            if not any(name in columns for name in ("call", *(f"call_{target}" for target in call.targets))):
                raise PoolkitError(f'No column has the call of sample "{call.sample}". Add call to columns.', "writer")
            lines.append(self._line([cells.get(name, "") for name in columns], f'Sample "{call.sample}"'))
        return "".join(lines).encode(self.encoding)

    def warnings_for(self, calls: Sequence[Call]) -> Iterator[str]:
        known = [*_our_columns(calls), *self._own_columns(calls).values()]
        for name in dict.fromkeys([*self.columns, *self.rename] if calls else ()):
            if name not in known:
                effect = "so it is empty" if name in self.columns else "so it is not renamed"
                yield f'These calls have no column "{name}", {effect}. They have {", ".join(known)}.'
        if not self.columns:
            return
        if "corrected" not in self.columns and any(call.corrected for call in calls):
            yield "Some calls correct earlier ones, and the file does not show which. Add corrected to columns."
        if left_out := [name for target in _targets(calls) if (name := f"call_{target}") not in self.columns]:
            yield f"The file does not have each target's call. Add {', '.join(left_out)} to columns."
