"""Simulated stocks with catch, CPUE and recruitment deviations, from plain NumPy that shares no code with the model."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import baranov

YEARS, AGES, B0 = np.arange(1984, 2024), np.arange(16), 50_000.0


def cpue_stock(seed, depletion):
    """An assessment whose true SSB ends at this share of B0. Life history and the course of effort vary by seed."""
    rng = np.random.default_rng(seed)
    m, k, a50 = rng.uniform(0.15, 0.35), rng.uniform(0.15, 0.3), rng.uniform(2, 4)
    h, sigma_r, cv = rng.uniform(0.6, 0.9), rng.uniform(0.3, 0.6), rng.uniform(0.15, 0.25)
    weight = 5e-3 * (1 - np.exp(-k * (AGES + 0.5))) ** 3
    maturity = (AGES > 0) / (1 + 19 ** ((a50 + 0.5 - AGES) / 1.5))
    selectivity = 1 / (1 + 19 ** ((a50 - AGES) / 1.5))
    strengths = np.exp(sigma_r * rng.standard_normal(len(YEARS)) - sigma_r**2 / 2)
    strengths[-1] = 1
    # Effort builds up, and then goes on rising, holds or falls.
    effort = np.interp(np.arange(len(YEARS)), [0, rng.integers(8, 25), len(YEARS)], [0.1, 1, rng.uniform(0.5, 1.3)])
    effort *= rng.lognormal(0, 0.1, len(YEARS))
    unfished = np.exp(-m * AGES)
    unfished[-1] /= 1 - np.exp(-m)
    unfished *= B0 / (unfished @ (weight * maturity))

    def history(peak_rate):
        n, rates, exploitable = unfished, peak_rate * effort / effort.max(), []
        for rate, strength in zip(rates, strengths, strict=True):
            exploitable.append(np.exp(-m / 2) * n @ (selectivity * weight))
            alive = n * np.exp(-m) * (1 - rate * selectivity)
            n = np.array([0, *alive[:-2], alive[-2] + alive[-1]])
            x = n @ (weight * maturity) / B0
            n[0] = strength * unfished[0] * 4 * h * x / (1 - h + (5 * h - 1) * x)
        return x, rates * exploitable, np.array(exploitable)

    _, catch, exploitable = history(brentq(lambda rate: history(rate)[0] - depletion, 0, 0.85))
    sd = np.sqrt(np.log1p(cv**2))
    cpue = 1e-3 * exploitable * rng.lognormal(-(sd**2) / 2, sd, len(YEARS))
    settings = {
        "title": "Catch and CPUE (simulated data)",
        "model": "age",
        "years": [1984, 2023],
        "recruitment": {
            "b0": {"prior": "log_uniform", "lower": 5e3, "upper": 5e6},
            "steepness": h,
            "deviations": {"years": [1985, 2023], "sigma_r": sigma_r},
        },
        "fleets": {"trawl": {"selectivity": {"form": "logistic", "a50": a50, "ato95": 1.5}}},
        "indices": {"cpue": {"selectivity": "trawl", "cv": cv}},
    }
    return baranov.from_frames(
        settings,
        biology=pd.DataFrame({"age": AGES, "weight_kg": 1e3 * weight, "maturity": maturity, "natural_mortality": m}),
        catch=pd.DataFrame({"year": YEARS, "fleet": "trawl", "catch_t": catch}),
        index=pd.DataFrame({"year": YEARS, "index": "cpue", "value": cpue})[5:],
    )
