"""Calls that are no longer what an earlier round gave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from poolkit.core.run import CALL_LETTERS, CALLS_BY_LETTER, Run, first_design
from poolkit.core.text.words import listing

_MOST_NAMED = 100


@dataclass(frozen=True)
class Change:
    """What some samples were called after an earlier round, and what they are called now."""

    before: str
    round: int
    was_final: bool
    now: str
    target: str

    def in_words(self, samples: Sequence[str]) -> str:
        """A sentence that names these samples."""
        was, is_ = ("was", "is") if len(samples) == 1 else ("were", "are")
        about = f" for {self.target}" if self.target else ""
        change = f"{was} {self.before}{about} after round {self.round}, and {is_} now {self.now}."
        if self.was_final:
            return f"A final call has changed: {listing(samples, len(samples))} {change} Correct what was reported."
        return f"{listing(samples, _MOST_NAMED)} {change} That call was not final."


def as_letters(calls: Sequence[str], final: Sequence[bool]) -> str:
    """Calls as `Round.calls` keeps them."""
    letters = (CALL_LETTERS[call] for call in calls)
    return "".join(letter.upper() if is_final else letter for letter, is_final in zip(letters, final, strict=True))


def changed_calls(run: Run, calls: Mapping[str, str]) -> dict[Change, list[str]]:
    """The samples whose call differs from the latest one, other than retest, that they had under the same id."""
    as_called = run.planned or run  # before this round's renamings
    row_before = {sample: row for row, sample in enumerate(first_design(as_called).samples)} if run.earlier else {}
    changes: dict[Change, list[str]] = {}
    for target, letters in calls.items():
        rounds = [(number, each.calls.get(target)) for number, each in enumerate(as_called.earlier, start=1)]
        for sample, now in zip(first_design(run).samples, letters.lower(), strict=True):
            if sample not in row_before:
                continue
            had = [(number, before[row_before[sample]]) for number, before in rounds if before]
            had = [(number, letter) for number, letter in had if letter != CALL_LETTERS["retest"]]
            if had and had[-1][1].lower() != now:
                number, letter = had[-1]
                change = Change(CALLS_BY_LETTER[letter.lower()], number, letter.isupper(), CALLS_BY_LETTER[now], target)
                changes.setdefault(change, []).append(sample)
    return changes
