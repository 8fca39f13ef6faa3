"""How often the rule for a control's drift cries wolf, and how soon it sees a real one. Prints the manual's table."""

import random
import statistics

from poolkit.lab.drift import drift_of

SERIES, BATCHES, STEADY = 1000, 60, 10


def alarms(shifts, sd, chance):
    """Whether there is a warning after each batch."""
    values = [chance.gauss(25 + shift, sd) for shift in shifts]
    return [drift_of(values[:end], "ct") is not None for end in range(1, len(values) + 1)]


def median_wait(shifts, sd, chance):
    runs = (alarms([0] * STEADY + shifts, sd, chance)[STEADY:] for _ in range(SERIES))
    return statistics.median_high([*each, True].index(True) + 1 for each in runs)


if __name__ == "__main__":
    chance = random.Random(0)
    for sd in (0.3, 0.5, 1):
        false = statistics.fmean(each for _ in range(SERIES) for each in alarms([0] * BATCHES, sd, chance)[7:])
        step, creep = median_wait([2] * 30, sd, chance), median_wait([0.3 * n for n in range(1, 31)], sd, chance)
        print(f"| {sd} | {100 * false:.2f} % | {step} | {creep} |")
