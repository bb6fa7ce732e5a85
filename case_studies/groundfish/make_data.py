"""Simulate the groundfish stock, and write its tables beside this file. It uses none of Baranov's own code."""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(1995, 2025), np.arange(1, 9)
M = np.array([0.4, 0.3, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2])
WEIGHT = np.array([0.15, 0.45, 0.9, 1.4, 1.95, 2.45, 2.9, 3.5])  # kg
MATURITY = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1, 1])
SELECTIVITY = np.array([0.05, 0.3, 0.75, 1, 1, 1, 1, 1])
CATCHABILITY = np.array([0.004, 0.008, 0.01, 0.01, 0.01, 0.01])  # of the trawl survey, at ages 1 to 6
MEAN_RECRUITS = 40_000  # thousands
BEFORE_SPAWNING = 0.25  # the share of both F and M


def simulate(seed: int = 1) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(seed)

    def noisy(mean: np.ndarray | float, sigma: float) -> np.ndarray:
        return mean * rng.lognormal(-(sigma**2) / 2, sigma, np.shape(mean))

    fishing = noisy(np.interp(YEARS, [1995, 2008, 2018, 2024], [0.3, 0.7, 0.35, 0.3]), 0.1)
    z = M + 0.3 * SELECTIVITY
    numbers = noisy(MEAN_RECRUITS * np.exp(z - np.cumsum(z)), 0.5)
    numbers[-1] /= 1 - np.exp(-z[-1])
    labels = [*map(str, AGES[:-1]), f"{AGES[-1]}+"]
    catch, trawl, eggs, truth = [], [], [], []
    for year, f in zip(YEARS, fishing, strict=True):
        z = M + f * SELECTIVITY
        ssb = numbers * np.exp(-BEFORE_SPAWNING * z) @ (WEIGHT * MATURITY)
        caught = noisy(numbers * f * SELECTIVITY / z * (1 - np.exp(-z)), 0.2)
        seen = noisy(CATCHABILITY * (numbers * np.exp(-0.8 * z))[:6], 0.3)
        catch.append(pd.DataFrame({"year": year, "age": labels, "number": caught.round(1), "weight_kg": WEIGHT}))
        trawl.append(pd.DataFrame({"year": year, "index": "trawl", "age": AGES[:6], "value": seen.round(2)}))
        if year % 3 == 2:
            eggs.append({"year": year, "index": "eggs", "value": noisy(0.8 * ssb, 0.2).round()})
        truth.append({"year": year, "ssb_t": ssb.round(), "mean_f": (f * SELECTIVITY[2:6].mean()).round(4)})
        survivors = numbers * np.exp(-z)
        numbers = np.array([noisy(MEAN_RECRUITS, 0.5), *survivors[:-2], survivors[-2:].sum()])
    biology = {"age": AGES, "natural_mortality": M, "stock_weight_kg": WEIGHT, "maturity": MATURITY}
    return {
        "catch_at_age": pd.concat(catch),
        "survey_at_age": pd.concat(trawl),
        "survey_biomass": pd.DataFrame(eggs),
        "biology": pd.DataFrame(biology).assign(f_before_spawning=BEFORE_SPAWNING, m_before_spawning=BEFORE_SPAWNING),
        "truth": pd.DataFrame(truth),
    }


if __name__ == "__main__":
    for name, table in simulate().items():
        table.to_csv(Path(__file__).with_name(f"{name}.csv"), index=False, lineterminator="\n")
