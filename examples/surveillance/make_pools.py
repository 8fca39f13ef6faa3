"""Writes pools.csv: a made-up mosquito season, with a peak in August that is higher by the river."""

import csv
import math
import random
from datetime import date, timedelta
from itertools import count
from pathlib import Path

PEAK_RATES = {"Culex pipiens": 0.012, "Culex restuans": 0.004}
SITE_FACTORS = {"River": 1.4, "Park": 0.5}

chance = random.Random(15)
rows = [["pool", "date", "week", "site", "species", "size", "result", "trap"]]
for week in range(24, 40):
    for site, factor in SITE_FACTORS.items():
        day = date.fromisocalendar(2025, week, 1) + timedelta(chance.randrange(4))
        traps = (f"{site} {number}" for number in count(1))
        for species, peak in PEAK_RATES.items():
            rate = factor * peak * math.exp(-(((week - 33) / 4) ** 2))
            for _ in range(chance.randint(6, 12)):
                size = min(chance.randint(5, 80), 50)
                result = "positive" if chance.random() < 1 - (1 - rate) ** size else "negative"
                if chance.random() < 0.01:
                    result = chance.choice(["inconclusive", ""])
                rows.append([f"M{len(rows):04}", day, week, site, species, size, result, next(traps)])
with Path(__file__).with_name("pools.csv").open("w", newline="") as file:
    csv.writer(file, lineterminator="\n").writerows(rows)
