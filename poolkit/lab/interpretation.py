"""From a round's readings to one observation for each well: targets, internal controls and control wells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from poolkit.core.errors import PoolkitError, require
from poolkit.core.readings import Readings
from poolkit.core.result import ControlCheck
from poolkit.core.run import Observation, Run, Well, where
from poolkit.core.words import count, listing
from poolkit.lab.matching import Placed, place
from poolkit.lab.options import ReadingOptions
from poolkit.lab.scales import Scale, choose_scale
from poolkit.registry.assay import Assay, make_assay

_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class _Read:
    """One well's result for one target, or for all of them together."""

    outcome: int | None
    value: float | None
    text: str


@dataclass
class Interpretation:
    """A round's usable evidence, and what was noticed on the way."""

    observations: list[Observation] = field(default_factory=list)
    controls: list[ControlCheck] = field(default_factory=list)
    panel: tuple[str, ...] = ("",)
    """The targets that each get a call; one unnamed target otherwise."""
    cutoffs: str = ""
    has_ct: bool = False
    warnings: list[str] = field(default_factory=list)


def _targets(placed: Sequence[Placed], options: ReadingOptions) -> tuple[list[str], str | None]:
    """The targets to call from, and the internal control, as the files spell them."""
    present = list({each.reading.entry.target: 0 for each in placed})
    files, offered = listing({each.file: 0 for each in placed}), listing([f'"{name}"' for name in present], 24)

    def find(name: str, field: str) -> str:
        matches = [each for each in present if each == name] or [e for e in present if e.casefold() == name.casefold()]
        has = f"it has {offered}" if any(present) else "it names none"
        require(matches, f'{files}: there is no target "{name}" in the wells of this run; {has}.', field)
        return matches[0]

    control = find(options.control_target, "control_target") if options.control_target else None
    targets = list({find(name, "target"): 0 for name in options.targets}) or [t for t in present if t != control]
    require(targets and control not in targets, "The internal control cannot also be the target.", "control_target")
    if not options.targets and not options.rule and len(targets) > 1:
        # Several targets are no choice when each well has just one, as when every plate names its own.
        plates = [{each.well.plate for each in placed if each.reading.entry.target == name} for name in targets]
        require(
            sum(map(len, plates)) == len(set().union(*plates)) and len({each.file for each in placed}) > 1,
            f"{files}: there are several targets or grids: {offered}. Choose with --target NAME (repeat it for "
            "several), and name an internal control with --control-target NAME.",
            "target",
        )
    return targets, control


def _read_target(placed: Sequence[Placed], scale: Scale) -> dict[Well, _Read]:
    reads: dict[Well, _Read] = {}
    for each in placed:
        value = each.reading.value if isinstance(each.reading.value, float) and scale.cutoffs else None
        text = "omitted" if each.reading.status == "omitted" else each.reading.entry.text
        read = _Read(scale.outcome(each), value, text)
        first = reads.setdefault(each.well, read)
        if (first.outcome, first.value) != (read.outcome, read.value):
            subject = f"pool {each.well.pool}" if each.well.pool else f"the {each.well.control} control"
            raise PoolkitError(
                f'{each.origin}: {subject} has two different results ("{first.text}" and "{read.text}"). '
                "Remove one, or design the run with --replicates 2.",
                "results",
            )
    return reads


def _combine(reads: list[_Read | None], needed: int, is_ct: bool) -> _Read | None:
    """A well's result over several targets. Some targets but too few, or one unread, is no result."""
    known = [read for read in reads if read]
    if len(reads) == 1 or not known:
        return known[0] if known else None
    text = " / ".join(read.text or "no Ct" for read in known)
    shown = sorted((r for r in known if r.outcome), key=lambda r: (-(r.outcome or 0), (r.value or math.inf) * is_ct))
    if len(shown) >= needed:
        return replace(shown[needed - 1], text=text)
    return _Read(0 if all(read and read.outcome == 0 for read in reads) else None, None, text)


def _check_control(well: Well, reads: list[_Read | None]) -> ControlCheck:
    known = [read for read in reads if read and read.text != "omitted" and (read.text or read.outcome is not None)]
    right = all(read.outcome is not None and (read.outcome > 0) == (well.control == "positive") for read in known)
    text = " / ".join(read.text or "no Ct" for read in known)
    return ControlCheck(
        well.plate, well.well, well.control, text, "missing" if not known else "passed" if right else "failed"
    )


def interpret(run: Run, files: Sequence[Readings], assay: Assay, options: ReadingOptions) -> Interpretation:
    """Turn readings into observations. Wells with no result, and plates with a failed control, give none."""
    found = Interpretation()
    placed = place(run, files, options.plates, found.warnings)
    names = listing(file.name for file in files)
    on_rotor = any(reading.entry.well.isdecimal() for file in files for reading in file)
    hint = " Tubes are matched by name: name each after its pool." if on_rotor else ""
    require(
        any(each.well.pool for each in placed),
        f"{names}: there is no result for any pool of this run.{hint}",
        "results",
    )
    targets, control = _targets(placed, options)
    by_target = {name: [each for each in placed if each.reading.entry.target == name] for name in [*targets, control]}
    if not options.targets and not options.rule:
        by_target[targets[0]], targets = [each for name in targets for each in by_target[name]], targets[:1]
    scales = {name: choose_scale(by_target[name], assay, options) for name in targets}
    reads = [_read_target(by_target[name], scales[name]) for name in targets]
    texts = {name: scale.description for name, scale in scales.items() if scale.description}
    found.cutoffs = "; ".join({*texts.values()} if len({*texts.values()}) < 2 else map(": ".join, texts.items()))
    found.has_ct = any(scale.kind == "ct" for scale in scales.values())

    needed = len(targets) if options.rule == "all" else int(options.rule or 1) if str(options.rule).isdecimal() else 1
    require(needed <= len(targets), f"--rule {needed} needs that many targets; there are {len(targets)}.", "rule")
    wells = list(dict.fromkeys([*run.wells, *(each.well for each in placed)]))
    if options.rule == "each":
        found.panel = tuple(name or "result" for name in targets)
    else:
        combined = {well: _combine([each.get(well) for each in reads], needed, found.has_ct) for well in wells}
        reads = [{well: read for well, read in combined.items() if read}]

    found.controls = [_check_control(well, [each.get(well) for each in reads]) for well in wells if well.control]
    void = {check.plate for check in found.controls if check.verdict == "failed"}
    inhibited: set[Well] = set()
    if control is not None:
        own = replace(options, cutoffs=options.cutoffs[:1] if not found.has_ct else (), codes=())
        internal = _read_target(by_target[control], choose_scale(by_target[control], make_assay(), own))
        works = {well for reading in (internal, *reads) for well, read in reading.items() if read.outcome}
        inhibited = {well for well in wells if well.pool and well not in works and any(well in each for each in reads)}
    for target, results in zip(found.panel, reads, strict=True):
        found.observations += [
            Observation(well.pool, assay.outcomes[read.outcome], read.value, where(well, run.plates > 1), target)
            for well in wells
            if well.pool and well.plate not in void and well not in inhibited
            if (read := results.get(well)) and read.outcome is not None
        ]
    found.warnings += _warnings(run, found, assay, void, [well for well in wells if well in inhibited])
    return found


def _warnings(run: Run, found: Interpretation, assay: Assay, void: set[int], inhibited: list[Well]) -> list[str]:
    notes = [
        f"{check}. Its plate is void: no call rests on it." for check in found.controls if check.verdict == "failed"
    ]
    if silent := [f"plate {c.plate} {c.well}" for c in found.controls if c.verdict == "missing"]:
        notes.append(f"The results do not mention the controls in {listing(silent, 4)}, so they were not checked.")
    if inhibited:
        notes.append(f"The internal control failed for {listing([well.pool for well in inhibited])}: no result.")
    explained = {well.pool for well in (*inhibited, *(each for each in run.wells if each.plate in void))}
    for target in found.panel:
        seen = {each.pool: each.outcome for each in found.observations if each.target == target}
        about = f" for {target}" if target else ""
        if missing := [pool for pool in run.design.pools if pool not in seen and pool not in explained]:
            notes.append(f"{count(len(missing), 'pool')} with no result{about}: {listing(missing)}.")
        shows = sum(outcome != assay.outcomes[0] for outcome in seen.values())
        if len(seen) >= 6 and shows >= _NEARLY_ALL * len(seen) and len(assay.outcomes) == 2 and not run.earlier:
            cause = f"The cut-off is a likely cause ({found.cutoffs}): see --cutoff." if found.cutoffs else ""
            cause = cause or "Check the cut-off that was used, and for contamination."
            notes.append(f"Nearly every pool is positive{about} ({shows} of {len(seen)}). {cause}")
    return notes
