"""The file that marks a lab folder: its format, and the last step that it is known to have.

Each step names the one before it, so only this can tell that the last is gone. It is written after a step, and may lag.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from poolkit.core.errors import PoolkitError
from poolkit.lab.journal import FORMAT, JOURNAL, RESTORE, Step, as_json, read_step, require_known
from poolkit.reports.output import write_file

HEAD = "poolkit-lab.json"


class Head(NamedTuple):
    """The number and the seal of a step; 0 before the first."""

    step: int = 0
    seal: str = ""

    @classmethod
    def at(cls, steps: Sequence[Step]) -> "Head":
        return cls(steps[-1].number, steps[-1]["seal"]) if steps else cls()

    def to_bytes(self) -> bytes:
        return as_json({"format": FORMAT, **self._asdict()}, indent=1)


def read_head(lab: Path) -> Head | None:
    """None if it is missing or damaged. A folder of a newer format is refused."""
    try:
        data = (lab / HEAD).read_bytes()
        stored = json.loads(data)
        require_known(int(stored["format"]), lab)
        head = Head(int(stored["step"]), stored["seal"])
    except PoolkitError:
        raise
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return head if head.to_bytes() == data else None


def write_head(lab: Path, head: Head) -> None:
    """The caller holds the lock."""
    write_file(lab / HEAD, head.to_bytes(), force=True)


def faults_of_order(lab: Path, folders: Mapping[int, Sequence[Path]], head: Head) -> Iterator[str]:
    """Steps that are missing or there twice, and a last one that is not the one that was recorded."""
    on_purpose = f"If you went back to an older journal on purpose, delete {HEAD}."
    before = 0
    for number, found in folders.items():
        if number > before + 1:
            yield _missing(lab, before + 1, number - 1)
        if len(found) > 1:
            names = " and ".join(sorted(folder.name for folder in found))
            yield f"{lab / JOURNAL}: {names} have the same number, as if two copies were merged. {RESTORE}"
        before = number
    if head.step > before:
        yield f"{_missing(lab, before + 1, head.step)} {on_purpose}"
    elif len(found := folders.get(head.step, ())) == 1:
        try:
            if read_step(found[0])["seal"] != head.seal:
                yield f"{found[0]}: it is not the step that {lab / HEAD} names. {RESTORE} {on_purpose}"
        except PoolkitError as error:
            yield str(error)


def _missing(lab: Path, first: int, last: int) -> str:
    steps = f"step {first} is" if first == last else f"steps {first} to {last} are"
    return f"{lab / JOURNAL}: {steps} missing. {RESTORE}"
