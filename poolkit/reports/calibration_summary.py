"""A calibration in words, and as an assay file."""

import statistics
import textwrap
from collections.abc import Iterable

from poolkit.core import VERSION
from poolkit.core.intervals import Estimate
from poolkit.core.text.words import count, listing, percent, shorten
from poolkit.estimation.calibration import Calibration
from poolkit.estimation.validation import ENOUGH_POOLS, Agreement, Validation
from poolkit.settings.assay_writing import toml_key, toml_text

_ROUND_SIZES = (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64)


def share_text(share: Estimate) -> str:
    """As "95.1 % (92.0 to 97.3)"."""
    return f"{100 * share.value:.1f} % ({100 * share.low:.1f} to {100 * share.high:.1f})"


def figure_text(figure: Estimate, digits: int = 1) -> str:
    """As "38.1 (37.7 to 38.4)"."""
    return f"{figure.value:z.{digits}f} ({figure.low:z.{digits}f} to {figure.high:z.{digits}f})"


def agreement_text(agreement: Agreement) -> str:
    """As "19 of 20: 95.0 % (76.4 to 99.1)"."""
    if agreement.share is None:
        return "no pools"
    return f"{agreement.agreeing:,} of {agreement.pools:,}: {share_text(agreement.share)}"


def verdict_text(validation: Validation) -> str:
    """Whether a pool size's pairs meet the criteria, and if not, why."""
    if validation.verdict == "met":
        return "criteria met, which covers smaller pools too"
    if validation.verdict == "unconfirmed":
        return "unconfirmed: the criteria are met only if no undetected pool was left out of the file"
    return f"criteria not met: {listing(validation.shortfalls)}"


def shown_sizes(found: Calibration) -> list[int]:
    """Round pool sizes, those that were tested, and the limit."""
    sizes = {
        *_ROUND_SIZES,
        found.cautious_pool_size,
        found.max_pool_size,
        *(each.pool_size for each in found.validations),
    }
    return [size for size in found.kept if size in sizes]


def each_target(found: Calibration) -> list[Calibration]:
    """The calibrations to show in full."""
    return list(found.targets.values()) or [found]


def supported_text(found: Calibration) -> str:
    """What the interval supports."""
    least, size = percent(found.min_sensitivity), found.cautious_pool_size
    if size is None:
        return "These data support no pool limit and no sensitivity: they hold only the positives that pools found."
    positives = "each target's positives" if found.targets else "the positives"
    if size > 1:
        return f"The 95 % interval supports pools of up to {size}: at its lower end, they keep {least} of {positives}."
    weakest = min(each_target(found), key=lambda each: each.kept[2].low)
    if weakest.kept[2].low >= found.min_sensitivity:
        return "The data support no pooling: the pools that were tested held one sample."
    whose = f" of {shorten(weakest.target)}" if found.targets else ""
    return (
        f"The 95 % interval supports no pooling: at its lower end, pools of 2 keep {100 * weakest.kept[2].low:.1f} % "
        f"of the positives{whose}, not {least}."
    )


def limit_text(found: Calibration, one_of_several: bool = False) -> str:
    """The pool limit, and what sets it."""
    least, size = percent(found.min_sensitivity), found.max_pool_size
    if size is None:
        return "To find a limit, test weak positives both alone and in pools, and calibrate a table of those results."
    reason = {
        "estimate": f"by the best estimate, no {'larger ' if size > 1 else ''}pool keeps {least}",
        "interval": f"a higher one takes more positives, or {ENOUGH_POOLS} pairs of a larger size",
        "pairs": "larger pools were not tested, or too seldom",
        "ceiling": "calibrate allows no more",
    }[found.limited_by]
    whose = f", set by {shorten(found.target)}" if found.targets else ""
    lead = "This target alone would allow" if one_of_several else "The pool limit is"
    text = f"{lead} {size}{whose}: {reason}."
    if size != found.cautious_pool_size:
        text += " Beyond the interval, it rests on the best estimate."
    unpaired = [shorten(each.target) for each in each_target(found) if each.limit == "assumed"]
    if unpaired and size > 1:
        whose = f" for {listing(unpaired)}" if found.targets else ""
        text += f" It is a forecast{whose}: without pairs, nothing here shows what a real pool detects."
    return text


def target_rows(found: Calibration) -> list[tuple[str, ...]]:
    """A heading, and a row for each of several targets."""
    if found.max_pool_size is None:
        counts = ((shorten(name), f"{each.positives:,}", f"{each.pairs:,}") for name, each in found.targets.items())
        return [("Target", "Positives", "Pairs"), *counts]
    size = max(found.max_pool_size, 2)
    rows: list[tuple[str, ...]] = [
        ("Target", "Positives", "Pairs", "Interval supports", "Limit", f"Kept in pools of {size}")
    ]
    for name, each in found.targets.items():
        figures = (each.positives, each.pairs, each.cautious_pool_size, each.max_pool_size)
        rows.append((shorten(name), *(f"{figure:,}" for figure in figures), share_text(each.kept[size])))
    return rows


def fitted_facts(found: Calibration) -> list[tuple[str, str]]:
    """The data and the fit, as labelled lines."""
    cts = found._past.cts
    spread = f"mean {statistics.fmean(cts):.1f}, standard deviation {statistics.stdev(cts):.1f}"
    pairs = f"{found.pairs:,} of positive samples, with {count(found.undetected_pools, 'undetected pool')}"
    if found._past.found_by_pools:
        pairs = f"{found.pairs:,} of a positive and a pool that found it"
    facts = [
        ("Positives", f"{found.positives:,}, with Cts from {min(cts):.1f} to {max(cts):.1f}: {spread}"),
        ("Pairs", pairs if found.pairs else "none of positive samples"),
        ("One copy", f"Ct {figure_text(found.one_copy)}, {found.limit}"),
    ]
    if found.shift and found.scatter:
        facts.append(("Shift", f"{figure_text(found.shift)} cycles beyond log2(size), fitted"))
        facts.append(("Scatter", f"{figure_text(found.scatter, 2)} cycles between a pool and its sample, fitted"))
    return facts


def _comments(texts: Iterable[str]) -> list[str]:
    lines = []
    for text in texts:
        lines += textwrap.wrap(shorten(text, 1000), 110, initial_indent="# ", subsequent_indent="#   ")
    return lines


def _model_lines(found: Calibration) -> list[str]:
    curve = "mean and spread are fitted: a normal curve that ends a cycle before one_copy"
    curve += ", of the positives' Cts plus the shift." if found.shift else ", of the positives' Cts."
    return [
        *_comments(f"{label}: {text}" for label, text in fitted_facts(found)),
        *_comments([curve, *(f"Assumed: {text}" for text in found.assumptions)]),
        f'model = "{found.model}"',
    ]


def _target_lines(found: Calibration) -> list[str]:
    names = ", ".join(toml_text(each.target) for each in each_target(found))
    lines = ["", "# Targets must be spelled as in the instrument's export.", f"target = [{names}]"]
    if found.control_target:
        lines.append(f"control_target = {toml_text(found.control_target)}")
    if found.targets:
        lines += ['# A call for each target. For genes of one pathogen, write "any" or "all".', 'rule = "each"']
        lines += ["", "# Add further keys for all targets here, above the first [...]."]
    for name, each in found.targets.items():
        lines += [
            "",
            f"[targets.{toml_key(name)}]",
            *_comments([supported_text(each), limit_text(each, one_of_several=True)] if each.kept else []),
            *_model_lines(each),
        ]
    return lines


def _limit_lines(found: Calibration) -> list[str]:
    """Where the data give no limit, the lab's own is not lost."""
    lines = _comments([supported_text(found), limit_text(found)])
    if found.max_pool_size:
        return [*lines, f"max_pool_size = {found.max_pool_size}"]
    if stated := found._past.stated_limit:
        return [*lines, "# As the lab's assay states it. These data do not confirm it.", f"max_pool_size = {stated}"]
    return [*lines, "# Add max_pool_size, with the size that you have validated."]


def assay_text(found: Calibration) -> str:
    """The assay file, with comments on what was fitted and what assumed."""
    strictest = [*_comments([f"For designs: the model of {found.target}, the strictest."]), f'model = "{found.model}"']
    lines = [
        *_comments([f"From {found.source}, by poolkit calibrate {VERSION}. Intervals are 95 %."]),
        *_comments(f"Warning: {text}" for text in found.warnings),
        "",
        *(strictest if found.targets else _model_lines(found)),
        "",
        *_limit_lines(found),
    ]
    if found.cutoff is not None:
        lines += ["", "# As given.", f"cutoff = {found.cutoff:g}"]
    if found.target:
        lines += _target_lines(found)
    return "\n".join(lines) + "\n"
