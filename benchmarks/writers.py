"""Seconds that each writer takes for 1,000 pooled negatives: python benchmarks/writers.py"""

import time
from datetime import UTC, datetime

from poolkit.core.routine import Routine
from poolkit.plugin import Call, TargetCall
from poolkit.reports.writing import write_calls

NEGATIVE = {"call": "negative", "tested": "pooled", "value": None}


def calls(targets: list[str]) -> list[Call]:
    shared = {"batch": "Monday", "time": datetime.now(UTC), "caution": "Tested in a pool.", "pool_size": 10}
    shared |= {"targets": dict.fromkeys(targets, TargetCall(**NEGATIVE)), **NEGATIVE}
    return [
        Call(sample=f"S{n}", pools=(f"P{n // 10}",), columns={"Order ID": f"O{n}", "MRN": f"M{n}"}, **shared)
        for n in range(1000)
    ]


if __name__ == "__main__":
    for spec in ("lims", "hl7"):
        for targets in ([], ["FluA", "FluB", "RSV", "CoV"]):
            start = time.process_time()
            write_calls(calls(targets), spec, "", Routine())
            print(f"{spec}, {len(targets) or 1} targets: {time.process_time() - start:.2f} s")
