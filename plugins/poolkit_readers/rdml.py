"""RDML, the qPCR exchange format."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from poolkit.plugin import Document, Entry, PoolkitError, Reader, parse_number, tidy_well, well_name
from poolkit_readers.common import whole_number

_ROCHE_CALLS = "calculated_data.xml"
_SOURCE = "each reaction's cq"
_USUAL_CYCLES = (40, 45, 50, 55, 60)
"""In a file with neither protocol nor curves, a Cq of exactly this is the number of cycles."""


def _id(element: Element, child: str) -> str:
    found = element.find(child)
    return "" if found is None else found.get("id", "")


def _well(document: Document, run: Element, react: str) -> str:
    """A name in RDML 1.0; later a number along the rows, or round a rotor."""
    number = whole_number(react)
    rows, columns = (whole_number((run.findtext(f"pcrFormat/{tag}") or "").strip()) or 0 for tag in ("rows", "columns"))
    if number and rows > 1 and columns > 1 and number <= rows * columns and rows <= 32 and columns <= 48:
        return well_name(*divmod(number - 1, columns))
    if not (tidy_well(react) or (number and min(rows, columns) <= 1)):
        raise PoolkitError(
            f'{document.name}, run "{run.get("id")}": the reaction "{react}" is in no well of the plate.'
        )
    return tidy_well(react) or str(number)


def _cq(data: Element, cycles: float) -> str:
    """The Cq as text. Some instruments store -1, or the number of cycles, where there is none."""
    text = (data.findtext("cq") or "").strip()
    number = parse_number(text, small=True)
    last = max(
        (parse_number((c.text or "").strip(), small=True) or 0 for c in data.iterfind("adp/cyc")), default=cycles
    )
    if not last:
        return "Undetermined" if number in _USUAL_CYCLES else text
    never = number is not None and (number in (last, cycles) or number > last + 1)
    return "Undetermined" if never else text


def _roche_calls(document: Document) -> dict[tuple[str, str], str] | None:
    """A LightCycler 96 stores a Cq for every well, and says only in another file which of them are real."""
    if _ROCHE_CALLS not in document.xml:
        return None
    return {
        (react.get("id", ""), graph.get("targetId", "")): (graph.findtext("call") or "").strip().casefold()
        for react in document.xml[_ROCHE_CALLS].iter("react")
        for graph in react.iter("factGraph")
    }


def _run_entries(document: Document, root: Element, run: Element) -> Iterator[Entry]:
    cycles = max((whole_number((each.text or "").strip()) or 0 for each in root.iterfind(".//loop/repeat")), default=0)
    names = {sample.get("id"): sample.findtext("description") for sample in root.iterfind("sample")}
    calls = _roche_calls(document)
    for react in run.iterfind("react"):
        key = react.get("id", "")
        sample = _id(react, "sample")
        for data in react.iterfind("data"):
            target = _id(data, "tar")
            text = _cq(data, cycles)
            name, verdict = sample, ""
            if calls is not None:
                if not (call := calls.get((key, target))):
                    raise PoolkitError(
                        f"{document.name}, reaction {key}: this LightCycler 96 file stores a Cq for negative wells "
                        "too, and its call was not found. Export the result table as text instead."
                    )
                if call == "positive":
                    verdict = "Positive"
                else:
                    text = "Undetermined" if call == "negative" else "invalid"
                name = names.get(sample) or sample
            excluded = (data.findtext("excl", "false") or "true").strip().casefold() != "false"
            place = f'run "{run.get("id")}", reaction {key}'
            well = _well(document, run, key)
            entry = Entry(text, well, target=target, name=name, scale="ct", omitted=excluded, place=place)
            yield replace(entry, verdict=verdict, source=_SOURCE)


@dataclass
class Rdml(Reader):
    """RDML 1.0 to 1.3, zipped or plain."""

    def recognises(self, document: Document) -> bool:
        return any(root.tag == "rdml" for root in document.xml.values())

    def read(self, document: Document) -> Iterator[Entry | str]:
        runs = [
            (run.get("id", ""), list(_run_entries(document, root, run)))
            for root in document.xml.values()
            for run in root.iterfind("experiment/run")
        ]
        # CFX writes one plate as a run for each dye, so runs are plates only where a target comes again.
        again = Counter(target for _, entries in runs for target in {entry.target for entry in entries})
        are_plates = max(again.values(), default=0) > 1
        any_analysed = any(entry.text for _, entries in runs for entry in entries)
        for name, entries in runs:
            if are_plates and any_analysed and not any(entry.text for entry in entries):
                yield f'the run "{name}" has no Cq at all. It may not have been analysed, so its wells have no result.'
                yield from (replace(entry, plate=name, text="invalid") for entry in entries)
            else:
                yield from (replace(entry, plate=name if are_plates else "") for entry in entries)
