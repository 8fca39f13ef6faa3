"""Warnings of a round's wells as a whole: empty, faint, without a result, or nearly all positive."""

from poolkit.calling.reads import Reads
from poolkit.core.run import Round, Run, Well
from poolkit.core.text.words import count, distinct, listing
from poolkit.registry.assay import Assay

_NEARLY_ALL = 0.9


def empty_well_warnings(empty: list[Well], reads: list[Reads]) -> list[str]:
    """For wells that deviations left without a sample."""
    shown = [well.pool for well in empty if any(well in each and each[well].shows for each in reads)]
    if not shown:
        return []
    return [f"{listing(shown)} showed a signal, but no sample went in or stayed in. Check for contamination."]


def faint_warnings(panel: tuple[str, ...], reads: list[Reads], usable: list[Well]) -> list[str]:
    """A sentence for each target and cause."""
    notes = []
    for target, results in zip(panel, reads, strict=True):
        by_cause: dict[str, list[str]] = {}
        for well in usable:
            if well in results and results[well].faint:
                by_cause.setdefault(results[well].faint, []).append(well.pool)
        about = f" for {target}" if target else ""
        for cause, pools in by_cause.items():
            names = distinct(pools)
            notes.append(
                f"{count(len(names), 'pool')} read faint{about}, {cause}: {listing(names)}. These clear nobody."
            )
    return notes


def result_warnings(run: Run, finished: Round, assay: Assay, cutoffs: str, discarded: set[str]) -> list[str]:
    """For pools without a result, but those that a check has `discarded`, and where nearly all are positive."""
    notes = []
    for target in finished.panel:
        own = [each for each in finished.observations if each.pool and each.target == target]
        seen = {each.pool: each.outcome for each in own}
        about = f" for {target}" if target else ""
        missing = [pool for pool in run.design.pools if pool not in seen and pool not in discarded]
        if missing:
            notes.append(f"{count(len(missing), 'pool')} with no result{about}: {listing(missing)}.")
        shows = sum(outcome != assay.outcomes[0] for outcome in seen.values())
        if len(seen) >= 6 and shows >= _NEARLY_ALL * len(seen) and len(assay.outcomes) == 2 and not run.earlier:
            cause = "Check the cut-off that was used, and for contamination."
            if cutoffs:
                cause = f"The cut-off is a likely cause ({cutoffs}): see --cutoff."
            notes.append(f"Nearly every pool is positive{about} ({shows} of {len(seen)}). {cause}")
    return notes
