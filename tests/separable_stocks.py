"""A small simulated stock for the separable model."""

import numpy as np
import pandas as pd

YEARS, AGES = range(2000, 2015), range(1, 7)
SELECTIVITY = np.array([0.1, 0.5, 1.0, 0.9, 0.7, 0.7])
M = np.array([0.5, 0.3, 0.2, 0.2, 0.2, 0.2])
WEIGHT = np.array([0.2, 0.7, 1.6, 2.8, 4.0, 6.0])
MATURITY = np.array([0.0, 0.2, 0.7, 1.0, 1.0, 1.0])


def simulate_stock(seed=0):
    """A simulated stock, worked out one fish count at a time: its settings, its tables and the truth."""
    rng = np.random.default_rng(seed)
    numbers, f = 1e5 * np.array([1, 0.5, 0.3, 0.1, 0.05, 0.04]), 0.4
    catch, survey, biology, effort, truth = [], [], [], [], []

    def noisy(value, sigma):
        return value * np.exp(rng.normal(-(sigma**2) / 2, sigma))

    for year in [*YEARS, YEARS[-1] + 1]:
        f *= np.exp(rng.normal(0, 0.2)) if year in YEARS else 1
        z, weight, survivors, ssb = f * SELECTIVITY + M, WEIGHT * (1 + 0.01 * (year - 2000)), np.zeros(6), 0
        for a, age in enumerate(AGES):
            ssb += numbers[a] * np.exp(-0.25 * f * SELECTIVITY[a] - 0.5 * M[a]) * weight[a] * MATURITY[a]
            survivors[min(a + 1, 5)] += numbers[a] * np.exp(-z[a])
            biology.append((year, age, M[a], weight[a], MATURITY[a], 0.25, 0.5))
            if year in YEARS:
                caught = numbers[a] * f * SELECTIVITY[a] / z[a] * (1 - np.exp(-z[a]))
                catch.append((year, age, noisy(caught, 0.15), 1.1 * weight[a]))
        present = numbers * np.exp(-0.3 * z)
        for age, seen in {"1": present[0], "2": present[1], "3+": present[2:].sum()}.items():
            survey.append((year, "trawl", age, noisy(0.01 * seen, 0.25), 0.2, 0.4))
        fbar = f * SELECTIVITY[1:4].mean()
        effort += [(year, noisy(50 * fbar, 0.2))] * (year in YEARS)
        truth.append((year, ssb, fbar))
        numbers = np.append(noisy(1e5, 0.5), survivors[1:])
    schedules = ["natural_mortality", "stock_weight_kg", "maturity", "f_before_spawning", "m_before_spawning"]
    tables = {
        "catch_at_age": pd.DataFrame(catch, columns=["year", "age", "number", "weight_kg"]),
        "survey_at_age": pd.DataFrame(survey, columns=["year", "index", "age", "value", "start", "end"]),
        "biology": pd.DataFrame(biology, columns=["year", "age", *schedules]),
        "effort": pd.DataFrame(effort, columns=["year", "effort"]),
    }
    settings = {
        "title": "Simulated stock",
        "model": "separable",
        "years": [YEARS[0], YEARS[-1]],
        "unit": "thousands",
        "fishing": {"fbar_ages": [2, 4]},
        "surveys": {"trawl": {}},
    }
    return settings, tables, pd.DataFrame(truth, columns=["year", "ssb", "fbar"])
