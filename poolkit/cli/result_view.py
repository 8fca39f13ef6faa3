"""A result in the terminal."""

from __future__ import annotations

import poolkit
from poolkit.cli.terminal import say, say_facts
from poolkit.core.text.words import distinct, shorten

_MOST_LISTED = 24


def _at_most(lines: list[tuple[str, str]]) -> list[tuple[str, str]]:
    more = len(lines) - _MOST_LISTED
    return [*lines[:_MOST_LISTED], ("", f"and {more:,} more; the report lists them all")] if more > 0 else lines


def counts_in_words(result: poolkit.Result) -> str:
    """Such as "2 positive, 0 retest, 94 negative"."""
    from poolkit.reports.result_summary import call_counts

    return ", ".join(f"{number:,} {call}" for call, number in call_counts(result).items())


def show_result(result: poolkit.Result) -> None:
    """Print the short summary."""
    from poolkit.reports.result_summary import check_lines, final_in_words
    from poolkit.reports.target_summary import called_lines

    record = result.record
    say(counts_in_words(result))
    facts = [("Changed", text) for text in record["changed"]]
    facts += [("Unexplained", text) for text in record["unexplained"]]
    facts += called_lines(result, _MOST_LISTED)
    facts.append(("Final", final_in_words(result)))
    facts += [("Deviation", text) for text in record["deviations"]]
    facts += _at_most([("Disagrees", str(pool)) for pool in result.disagreeing])
    if result.controls:
        verdicts = [check.verdict for check in result.controls]
        facts.append(("Controls", ", ".join(f"{verdicts.count(each)} {each}" for each in distinct(verdicts))))
    facts += _at_most(check_lines(result.checks))
    facts.append(("Run", f"{record['run']}, round {record['round']}"))
    if record["routine"]:
        facts.append(("Routine", record["routine"]))
    facts += [("Read", text) for text in record["read"]]
    facts += [("Cut-off", record["cutoffs"]), ("Model", f"{shorten(record['model'], 90)}; noise {record['noise']}")]
    say_facts([*facts, ("Method", result.method), *(("Assumed", text) for text in record["assumptions"])])
