"""A result's final calls, as writers are given them."""

import datetime
from collections.abc import Sequence

from poolkit.core.history import HistoryRow
from poolkit.core.result import Result
from poolkit.core.round_log import NO_RESULT, VOID
from poolkit.core.run import CALLS_BY_LETTER, first_design
from poolkit.core.writers import ALONE, POOLED, Call, TargetCall

_NOT_THE_LABS_OWN = ("plate", "well")


def _target_call(call: str, rows: Sequence[HistoryRow]) -> TargetCall:
    own = [row for row in rows if row.pool_size == 1 and row.outcome not in (NO_RESULT, VOID)]
    latest = [row for row in own if row.round == own[-1].round and row.value is not None]
    agreeing = [row for row in latest if row.outcome == call] or latest
    return TargetCall(call=call, tested=ALONE if own else POOLED, value=agreeing[0].value if agreeing else None)


def all_calls(result: Result, time: datetime.datetime) -> list[Call]:
    """Final or not, in the order of the list. One that had been final with another call is `corrected`."""
    table, corrected = result.table, set(result.handover.corrected)
    panel = {name: letters.lower() for name, letters in result.handover.round.calls.items() if name}
    columns = {name: cells for name, cells in first_design(result.run).columns.items() if name not in _NOT_THE_LABS_OWN}
    calls = []
    for index, (sample, call) in enumerate(zip(table["sample"], table["call"], strict=True)):
        rows = result.histories[sample]
        targets = {
            name: _target_call(CALLS_BY_LETTER[letters[index]], [row for row in rows if row.target == name])
            for name, letters in panel.items()
        }
        parts = list(targets.values()) or [_target_call(call, rows)]
        deciding = [part for part in parts if part.call == call]
        pooled_negative = any((part.call, part.tested) == ("negative", POOLED) for part in parts)
        sizes = {row.pool: row.pool_size for row in rows if row.pool_size > 1}
        calls.append(
            Call(
                sample=sample,
                call=call,
                tested=ALONE if all(part.tested == ALONE for part in deciding) else POOLED,
                pools=tuple(sizes),
                pool_sizes=tuple(sizes.values()),
                pool_size=max((row.pool_size for row in rows), default=1),
                value=deciding[0].value,
                batch=result.run.name,
                time=time,
                corrected=sample in corrected,
                targets=targets,
                columns={name: cells[index] for name, cells in columns.items()},
                reason=table["reason"][index],
                caution=result.record["caution"] if pooled_negative else "",
            )
        )
    return calls


def outgoing_calls(result: Result, time: datetime.datetime) -> list[Call]:
    """The final calls alone."""
    final = set(result.final)
    return [call for call in all_calls(result, time) if call.sample in final]
