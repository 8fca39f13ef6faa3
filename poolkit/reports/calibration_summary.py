"""A calibration in words, and as an assay file."""

import statistics
import textwrap
from collections.abc import Iterable

from poolkit.core import VERSION
from poolkit.core.intervals import Estimate
from poolkit.core.text.words import count, listing, percent, shorten
from poolkit.estimation.calibration import Calibration
from poolkit.estimation.validation import Agreement, Validation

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
    sizes = {*_ROUND_SIZES, found.max_pool_size, *(each.pool_size for each in found.validations)}
    return sorted(sizes & set(found.kept))


def size_text(found: Calibration) -> str:
    """The largest pool size, and how sure it is."""
    least, size = percent(found.min_sensitivity), found.max_pool_size
    if size == 1:
        return f"No pool keeps {least} of the positives."
    largest = ", the largest looked at," if size == max(found.kept) else ""
    cautious = f"pools of up to {found.cautious_pool_size} do" if found.cautious_pool_size > 1 else "no pool does"
    return (
        f"Pools of up to {size}{largest} keep {least} of the positives. By the lower end of the interval, {cautious}."
    )


def fitted_facts(found: Calibration) -> list[tuple[str, str]]:
    """The data and the fit, as labelled lines."""
    cts = found._past.cts
    spread = f"mean {statistics.fmean(cts):.1f}, standard deviation {statistics.stdev(cts):.1f}"
    pairs = f"{found.pairs:,} of positive samples, with {count(found.undetected_pools, 'undetected pool')}"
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


def assay_text(found: Calibration) -> str:
    """The assay file, with comments on what was fitted and what assumed."""
    curve = "mean and spread are fitted: a normal curve that ends a cycle before one_copy"
    curve += ", of the positives' Cts plus the shift." if found.shift else ", of the positives' Cts."
    lines = [
        *_comments([f"From {found.source}, by poolkit calibrate {VERSION}. Intervals are 95 %."]),
        *_comments(f"Warning: {text}" for text in found.warnings),
        "",
        *_comments(f"{label}: {text}" for label, text in fitted_facts(found)),
        *_comments([curve, *(f"Assumed: {text}" for text in found.assumptions)]),
        f'model = "{found.model}"',
        "",
        *_comments([size_text(found)]),
        f"max_pool_size = {found.max_pool_size}",
    ]
    if found.cutoff is not None:
        lines += ["", "# As given.", f"cutoff = {found.cutoff:g}"]
    return "\n".join(lines) + "\n"
