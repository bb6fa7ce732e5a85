"""The simulated stocks of the `cpue` and `lengths` case studies, from plain NumPy that shares no code with the model.

`python tests/tutorial_stocks.py` writes their tables again.
"""

from pathlib import Path

import numpy as np
import pandas as pd

AGES = np.arange(1, 21)


def logistic(a50, ato95):
    return 1 / (1 + 19 ** ((a50 - AGES) / ato95))


def history(rng, rates, b0, m, steepness, sigma_r, tonnes, maturity, selectivity):
    """Numbers in the middle of each year before its catch, the catch, and SSB to the year after the last."""
    n = np.exp(-m * (AGES - 1))
    n[-1] /= 1 - np.exp(-m)
    n *= b0 / (n @ (tonnes * maturity))
    r0, middle, catch, ssb = n[0], [], [], [b0]
    for rate in rates:
        middle.append(n * np.exp(-m / 2))
        catch.append(rate * middle[-1] @ (selectivity * tonnes))
        alive, x = n * np.exp(-m) * (1 - rate * selectivity), ssb[-1] / b0
        recruits = r0 * 4 * steepness * x / (1 - steepness + (5 * steepness - 1) * x)
        n = np.array([recruits * rng.lognormal(-(sigma_r**2) / 2, sigma_r), *alive[:-2], alive[-2:].sum()])
        ssb.append(n @ (tonnes * maturity))
    return np.array(middle), np.array(catch), np.array(ssb)


def truth(years, ssb):
    return pd.DataFrame({"year": [*years, years[-1] + 1], "ssb": ssb.round(), "depletion": (ssb / ssb[0]).round(3)})


def cpue_tables():
    rng, years = np.random.default_rng(1), np.arange(1989, 2024)
    tonnes, selectivity = 0.008e-6 * (80 * (1 - np.exp(-0.2 * (AGES + 0.5)))) ** 3, logistic(3, 1.5)
    rates = np.interp(years, [1989, 2008, 2023], [0.01, 0.22, 0.17]) * rng.lognormal(0, 0.1, len(years))
    middle, catch, ssb = history(rng, rates, 40_000, 0.25, 0.75, 0.4, tonnes, logistic(4, 1.5), selectivity)
    se = rng.uniform(0.12, 0.2, len(years)).round(2)
    cpue = 0.01 * middle @ (selectivity * tonnes) * rng.lognormal(-(se**2) / 2, se)
    return {
        "catch.csv": pd.DataFrame({"Year": years, "Catch (t)": catch.round().astype(int)}),
        "cpue.csv": pd.DataFrame({"Year": years, "CPUE (kg/h)": cpue.round(1), "SE (log)": se})[4:],
        "truth.csv": truth(years, ssb),
    }


def lengths_tables():
    rng, years = np.random.default_rng(1), np.arange(1999, 2024)
    length = 50 * (1 - np.exp(-0.25 * (AGES + 0.5)))
    tonnes = 0.015e-6 * length**3 * (1 + 0.1**2) ** 3
    selectivity = {"Trawl": logistic(3.5, 1.5), "Survey": logistic(1.5, 1)}
    rates = np.interp(years, [1999, 2012, 2023], [0.02, 0.25, 0.3]) * rng.lognormal(0, 0.1, len(years))
    middle, catch, ssb = history(rng, rates, 12_000, 0.3, 0.8, 0.5, tonnes, logistic(3, 1.5), selectivity["Trawl"])
    survey = 0.002 * middle @ (selectivity["Survey"] * tonnes) * rng.lognormal(-np.log1p(0.04) / 2, 0.198, len(years))
    fish = []
    for year, numbers in zip(years[-12:], middle[-12:], strict=True):
        for source, curve in selectivity.items():
            mean = rng.choice(length, 150, p=numbers * curve / (numbers @ curve))
            fish += [(year, source, rng.choice(["F", "M"]), round(one, 1)) for one in rng.normal(mean, 0.1 * mean)]
    quarters = 1000 * catch[:, None] * rng.dirichlet([20, 30, 30, 20], len(years))
    return {
        "landings.csv": pd.DataFrame(
            {
                "Year": years.repeat(4),
                "Quarter": np.tile([1, 2, 3, 4], len(years)),
                "Landings (kg)": quarters.ravel().round().astype(int),
            }
        ),
        "survey.csv": pd.DataFrame({"Year": years, "Biomass index": survey.round(2), "CV": 0.2})[5:],
        "lengths.csv": pd.DataFrame(fish, columns=["Year", "Source", "Sex", "Length (cm)"]),
        "truth.csv": truth(years, ssb),
    }


def files():
    """The text of each table, by its path among the case studies."""
    return {
        f"{study}/{name}": "Simulated data\n" + table.to_csv(index=False, lineterminator="\n")
        for study, tables in (("cpue", cpue_tables()), ("lengths", lengths_tables()))
        for name, table in tables.items()
    }


if __name__ == "__main__":
    for name, text in files().items():
        (Path(__file__).parents[1] / "case_studies" / name).write_text(text, encoding="utf-8", newline="\n")
