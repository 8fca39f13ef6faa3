"""Final calls as HL7 v2.5.1 ORU^R01 messages: what goes into which field."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from poolkit.plugin import Call, PoolkitError, TargetCall, Writer, heading_key, plain_target
from poolkit_writers.hl7_messages import Segment, components, encoded, escaped, load_hl7apy

_SNOMED = {
    "positive": "260373001^Detected^SCT",
    "negative": "260415000^Not detected^SCT",
    "inconclusive": "419984006^Inconclusive^SCT",
    "retest": "RETEST^Result withdrawn, testing goes on^L",
    "pooled_positive": "462371000124108^Detected in pooled specimen^SCT",
    "pooled_negative": "895231008^Not detected in pooled specimen^SCT",
}
_LOCAL_TEST = "POOLKIT^Pooled testing^L"
_UNKNOWN_SPECIMEN = "UNK^Unknown^L"
_NO_NAME = "^^^^^^U"
_CONTROL_ID_LENGTH = 20
# A bare "order" may be a sort order, and a bare "patient" a name.
_USUAL_HEADINGS = {
    "order": ("placer order number", "order id", "order number", "order no"),
    "patient": ("patient id", "patient number", "patient no", "medical record number", "mrn"),
}


def _same_target(one: str, other: str) -> bool:
    return plain_target(one).casefold() == plain_target(other).casefold()


def _status(call: Call) -> str:
    return "C" if call.corrected else "F"


def _parts(call: Call) -> Mapping[str, Call | TargetCall]:
    """The call for each target; without a panel, the one call under no name."""
    return call.targets or {"": call}


@dataclass
class Hl7(Writer):
    """HL7 v2.5.1 ORU^R01: a message for each sample, with an OBX for each target."""

    sender: Annotated[str, "MSH-3, the sending application"] = "poolkit"
    sender_facility: Annotated[str, "MSH-4, the lab"] = ""
    receiver: Annotated[str, "MSH-5, the receiving application"] = ""
    receiver_facility: Annotated[str, "MSH-6"] = ""
    processing: Annotated[str, "MSH-11: P for production, T for training or D for debugging"] = "P"
    test: Annotated[str, "OBR-4, the test or panel, as code^text^system"] = ""
    codes: Annotated[Mapping[str, str], "OBX-3 for each target of a panel, such as FluA=92142-9^Flu A^LN;RSV=..."] = (
        field(default_factory=dict)
    )
    results: Annotated[Mapping[str, str], "OBX-5 in place of SNOMED CT, such as positive=POS^Positive^L"] = field(
        default_factory=dict
    )
    specimen: Annotated[str, "SPM-4, the kind of specimen, as code^text^system"] = ""
    order_column: Annotated[str | None, "the sample list's column for OBR-2; by default Order ID or the like"] = None
    patient_column: Annotated[str | None, "its column for PID-3; by default Patient ID, MRN or the like"] = None
    suffix = ".hl7"

    def __post_init__(self) -> None:
        if self.processing not in ("P", "T", "D"):
            raise ValueError(f'processing must be P, T or D, not "{self.processing}"')
        if unknown := [name for name in self.results if name not in _SNOMED]:
            raise ValueError(f'results has no "{unknown[0]}"; it takes {", ".join(_SNOMED)}')
        for name in ("sender", "sender_facility", "receiver", "receiver_facility"):
            if getattr(self, name).count("^") > 2:
                raise ValueError(f"{name} has three components at most: name^id^kind of id")
        coded = {name: text for name in ("test", "specimen") if (text := getattr(self, name))}
        coded |= {f"the code for {name}": text for name, text in (*self.codes.items(), *self.results.items())}
        for name, text in coded.items():
            if not text.partition("^")[0].strip() or text.count("^") > 5:
                raise ValueError(f'{name} must be code^text^system, or a code alone, not "{text}"')
        meanings: dict[str, str] = {}
        for name, text in {**_SNOMED, **self.results}.items():
            call = name.removeprefix("pooled_")
            if (other := meanings.setdefault(text.partition("^")[0].strip(), call)) != call:
                raise ValueError(f"results gives {other} and {call} the same code")
        for target in self.codes:
            if sum(_same_target(target, other) for other in self.codes) > 1:
                raise ValueError(f"codes has {target} twice")

    def _column(self, kind: str, call: Call) -> str | None:
        """The heading of a call's order or patient id."""
        named = getattr(self, f"{kind}_column")
        if named in call.columns:
            return str(named)
        keys = map(heading_key, [named] if named else _USUAL_HEADINGS[kind])
        return next((heading for key in keys for heading in call.columns if heading_key(heading) == key), None)

    def _id(self, kind: str, call: Call) -> str:
        heading = self._column(kind, call)
        return escaped(call.columns[heading].strip()) if heading else ""

    def _stated_code(self, target: str) -> str:
        if not target:
            return self.test
        return next((code for name, code in self.codes.items() if _same_target(name, target)), "")

    def _code(self, target: str) -> str:
        local = f"{escaped(target)}^{escaped(target)}^L" if target else _LOCAL_TEST
        return components(self._stated_code(target)) or local

    def _observations(self, call: Call) -> Iterator[Segment]:
        results = {**_SNOMED, **self.results}
        for number, (target, part) in enumerate(_parts(call).items(), start=1):
            meaning = f"{part.tested}_{part.call}" if f"{part.tested}_{part.call}" in results else part.call
            value = components(results[meaning])
            yield "OBX", {1: str(number), 2: "CE", 3: self._code(target), 5: value, 11: _status(call)}
            if meaning == "pooled_negative" and call.caution:
                yield "NTE", {1: "1", 2: "L", 3: escaped(call.caution)}

    def _specimens(self, call: Call) -> Iterator[Segment]:
        """The sample, and then its pools if a result rests on them. A pool's other members are never named."""
        sample, kind = escaped(call.sample), components(self.specimen) or _UNKNOWN_SPECIMEN
        yield "SPM", {1: "1", 2: f"^{sample}", 4: kind, 11: "P"}
        if any(part.tested == "pooled" for part in _parts(call).values()):
            known = call.pool_sizes or ([call.pool_size] if len(call.pools) == 1 else [])
            sizes = dict(zip(call.pools, map(str, known), strict=False))
            for number, pool in enumerate(call.pools, start=2):
                ids = {1: str(number), 2: f"^{escaped(pool)}", 3: f"^{sample}"}
                yield "SPM", {**ids, 4: kind, 11: "L", 13: sizes.get(pool, "")}

    def _segments(self, call: Call, time: str, control_id: str) -> Iterator[Segment]:
        parties = (self.sender, self.sender_facility, self.receiver, self.receiver_facility)
        header = {7: time, 9: "ORU^R01^ORU_R01", 10: control_id, 11: self.processing, 18: "UNICODE UTF-8"}
        yield "MSH", dict(enumerate(map(components, parties), start=3)) | header
        if patient := self._id("patient", call):
            yield "PID", {1: "1", 3: patient, 5: _NO_NAME}
        ids = {1: "1", 2: self._id("order", call), 3: escaped(call.sample)}
        yield "OBR", {**ids, 4: self._code(""), 22: time, 25: _status(call)}
        yield from self._observations(call)
        yield from self._specimens(call)

    def _control_ids(self, calls: Sequence[Call]) -> Iterator[str]:
        """A LIS may drop an id that it has seen. So the same result keeps its id for a day, and no other gets it."""
        seen: Counter[str] = Counter()
        for call in calls:
            said = ascii([*self._segments(call, call.time.date().isoformat(), ""), call.batch, call.reason])
            seen[said] += 1
            yield hashlib.sha256(f"{said}{seen[said]}".encode()).hexdigest()[:_CONTROL_ID_LENGTH].upper()

    def write(self, calls: Sequence[Call]) -> str:
        load_hl7apy()
        for kind in _USUAL_HEADINGS:
            named = getattr(self, f"{kind}_column")
            if named and calls and not any(self._column(kind, call) for call in calls):
                has = ", ".join(dict.fromkeys(name for call in calls for name in call.columns)) or "none of its own"
                cause = f'The sample list has no column "{named}"; it has {has}.'
                raise PoolkitError(f"{cause} Correct {kind}_column of the writer hl7.", "writer")
        messages = []
        for call, control_id in zip(calls, self._control_ids(calls), strict=True):
            try:
                messages.append(encoded(self._segments(call, call.time.strftime("%Y%m%d%H%M%S%z"), control_id)))
            except ValueError as error:
                raise PoolkitError(
                    f'Sample "{call.sample[:60]}" cannot be written as HL7: {error}.', "writer"
                ) from None
        return "".join(messages)

    def warnings_for(self, calls: Sequence[Call]) -> Iterator[str]:
        targets = dict.fromkeys(target for call in calls for target in ("", *call.targets))
        if local := [target or "the test" for target in targets if not self._stated_code(target)]:
            yield (
                f"The HL7 messages have made-up local codes for {', '.join(local)}, which a LIS will not know. "
                "State test, and a panel's codes, under [writers.hl7] in the assay file."
            )
        without = {kind: [call.sample for call in calls if not self._id(kind, call)] for kind in _USUAL_HEADINGS}
        if calls and all(len(samples) == len(calls) for samples in without.values()):
            yield (
                "The HL7 messages have no order or patient ids, only the samples' own. "
                "If the sample list has them, name its headings as order_column and patient_column."
            )
        for kind, samples in without.items():
            if samples and (len(samples) < len(calls) or getattr(self, f"{kind}_column")):
                yield f'The {kind} id is missing from {len(samples):,} of the HL7 messages, first for "{samples[0]}".'
