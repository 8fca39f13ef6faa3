"""The pools of poolkit's guarantees beside the best that were known.

python benchmarks/codes.py            the table of docs/benchmarks.md
python benchmarks/codes.py --refind   run the search behind each entry of found.json again, and compare
"""

import argparse
import json
import sys
from importlib.resources import files

import poolkit

RECORDS = (
    # samples, positives, guarantee, a random greedy search, the record
    (45, 2, "separable", 15, 12),
    (96, 2, "separable", 18, 17),
    (384, 2, "separable", 24, 23),
    (1000, 2, "separable", 28, 27),
    (2000, 2, "separable", 31, None),
    (480, 2, "disjunct", None, 31),
    (63, 3, "disjunct", None, 28),
    (116, 4, "disjunct", None, 49),
    (96, 5, "disjunct", None, 57),
)


def print_table() -> None:
    print("| Samples | Positives | Guarantee | poolkit | Random greedy | Record |")
    print("|---|---|---|---|---|---|")
    for samples, positives, guarantee, greedy, record in RECORDS:
        pools = len(poolkit.make_design(samples, positives=positives, guarantee=guarantee).pools)
        print(f"| {samples:,} | {positives} | {guarantee} | {pools} | {greedy or ''} | {record or ''} |")


def refind() -> bool:
    """Whether every search gives the very entry that is stored."""
    import try_groups

    stored = json.loads(files("poolkit_codes").joinpath("found.json").read_text(encoding="utf-8"))
    all_same = True
    for entry in stored["separable"] + stored["packings"]:
        options = try_groups.parser().parse_args(entry["found_by"].split())
        same = try_groups.entry_of(try_groups.best_trials(options)[0], options) == entry
        print(f"{entry['words']:,} words, {entry['found_by']}: {'the same' if same else 'DIFFERENT'}", flush=True)
        all_same &= same
    return all_same


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--refind", action="store_true", help="check that the stored codes can be found again")
    if parser.parse_args().refind:
        return 0 if refind() else 1
    print_table()
    return 0


if __name__ == "__main__":
    sys.exit(main())
