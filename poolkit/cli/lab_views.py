"""What the lab's commands print."""

from collections.abc import Callable
from typing import Any

from poolkit.cli.terminal import say, say_facts, say_json, say_paragraph, say_table, warn
from poolkit.core.text.words import count, listing, shorten

Told = dict[str, Any]
_MOST_LISTED = 50


def tell(told: Told, as_json: bool, in_words: Callable[[Told], None]) -> None:
    """Print the warnings, and then the answer."""
    warn(told.get("warnings", ()))
    (say_json if as_json else in_words)(told)


def assay(told: Told) -> None:
    name = f'"{told["assay"]}", version {told["version"]}'
    say(f"Added the assay {name}." if told["added"] else f"The lab has this already: {name}.")


def _papers(told: Told) -> list[tuple[str, str]]:
    return [("Workbook", told["workbook"]), *(("File", file) for file in told["files"])] if "workbook" in told else []


def batch(told: Told) -> None:
    contents = f"{count(told['samples'], 'new sample')} and {count(told['retests'], 'retest')}"
    wells = f"{count(len(told['wells']), 'well')} on {count(told['plates'], 'plate')}"
    facts = [("Batch", f"{told['batch']} ({told['assay']})"), ("Samples", contents), ("Design", told["design"])]
    say_facts([*facts, ("Wells", wells), *_papers(told)])


def _positive(each: Told) -> str:
    about = ", ".join([*each["targets"], *([] if each["final"] else ["not final"])])
    return f"{each['sample']} ({about})" if about else str(each["sample"])


def change(told: Told) -> None:
    void = listing(map(str, told["void_plates"]))
    facts = [
        ("Batch", told["batch"] + ", waiting for results" * told["waiting"] + ", withdrawn" * told["withdrawn"]),
        ("Void", void and f"plate {void}; its wells go into the next batch"),
        ("Final", told["final"] and count(told["final"], "call")),
        ("Positive", listing(map(_positive, told["positives"]), _MOST_LISTED)),
        ("Inconclusive", listing(told["inconclusive"], _MOST_LISTED)),
        ("Retests", told["retests"] and f"{count(told['retests'], 'sample')} for the next batch"),
    ]
    say_facts([*((label, text) for label, text in facts if text), *_papers(told)])


def release(told: Told) -> None:
    corrections = f", {told['corrected']:,} of them corrected" if told["corrected"] else ""
    say(f"Wrote {told['file']}: {count(told['released'], 'call')}{corrections}.")
    say(f"Held back, as not final: {count(told['held_back'], 'sample')}.")


def _saving(saving: Told) -> str:
    left_out = f"; not counting {count(saving['open_runs'], 'open run')}" if saving["open_runs"] else ""
    if not saving["samples"]:
        return "not known until a run has all its final calls"
    used = f"{count(saving['tests'], 'test')} for {count(saving['samples'], 'sample')}, with retests and repeats"
    saved = f"{count(saving['saved'], 'test')}, or {100 * saving['share']:.0f} %" if saving["saved"] > 0 else "none"
    return f"{saved} ({used}{left_out})"


def _control(chart: Told) -> str:
    unit, digits = ("Ct ", ".1f") if chart["scale"] == "ct" else ("", ".4g")
    latest = f"{shorten(chart['target'])} last read {unit}{chart['series'][-1]['value']:{digits}}".lstrip()
    if chart["mean"] is None:
        return f"{latest}; too few batches to judge a drift"
    return f"{latest}, {'drifted from' if chart['drift'] else 'steady around'} {chart['mean']:{digits}}"


def _trends(told: Told) -> None:
    facts = [("Assay", f"{told['assay']}, version {told['version']}{'' if told['samples'] else '; no results yet'}")]
    if told["samples"]:
        low, high = (f"{100 * each:.1f}" for each in told["interval"])
        share = f"{'about ' * told['estimated']}{100 * told['positivity']:.1f} % ({low} to {high})"
        facts.append(("Positivity", f"{share} of the last {count(told['samples'], 'sample')}"))
        facts.append(("Saved", _saving(told["saving"])))
    say_facts([*facts, *(("Positive control", _control(each)) for each in told["controls"])])
    for text in told["advice"]:
        say_paragraph(text)


def status(told: Told) -> None:
    facts = [("Open", count(told["open"], "sample"))]
    for each in told["waiting_for_results"]:
        contents = f"{count(each['samples'], 'new sample')} and {count(each['retests'], 'retest')}"
        facts.append(("For results", f"{each['batch']} ({each['assay']}), {contents}, since {each['since']}"))
    for each in told["waiting_for_retest"]:
        samples = count(each["samples"], "sample")
        facts.append(("For a retest", f"{samples} of {each['batch']} ({each['assay']}), since {each['since']}"))
    if (due := told["waiting_for_release"])["calls"]:
        corrections = f" with {count(due['corrections'], 'correction')}" if due["corrections"] else ""
        facts.append(("For release", f"{count(due['calls'], 'call')}{corrections}, since {due['since']}"))
    say_facts(facts)
    for each in told["assays"]:
        say()
        _trends(each)


def _test(test: Told) -> None:
    call = f"{test['call']}, {'final' if test['final'] else 'not final'}" if test["call"] else "none"
    sent = test["released"]
    by = f" by {sent['by']}" if sent and sent["by"] else ""
    due = "; a correction is due" if test["correction_due"] else ""
    facts = [
        ("Listed", f"in {test['batch']} ({test['assay']}), {test['date']}"),
        *test["columns"].items(),
        ("Call", call),
    ]
    facts += [*test["targets"].items(), ("Reason", test["reason"])]
    say_facts(
        [*facts, ("Released", f"{sent['time'][:16].replace('T', ' ')}{by}, in {sent['file']}{due}" if sent else "no")]
    )
    if test["history"]:
        titles = ("batch", "round", "pool", "pool_size", "plate", "well", "target", "value", "outcome")
        rows = (["" if row[title] is None else str(row[title]) for title in titles] for row in test["history"])
        say_table([title.replace("pool_", "") for title in titles], rows)


def sample(told: Told) -> None:
    say(told["sample"])
    for test in told["tests"]:
        say()
        _test(test)


def check(told: Told) -> None:
    for problem in told["problems"]:
        say(problem)
    verdict = (
        f"{count(len(told['problems']), 'problem')}. Restore these from a backup."
        if told["problems"]
        else "all as recorded."
    )
    say(f"{count(told['steps'], 'step')} with {count(told['files'], 'file')}: {verdict}")
