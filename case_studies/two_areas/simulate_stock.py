"""Simulate the two-area stock, and write its tables beside this file. It uses none of Baranov's own code.

Numbers are by (area, sex, age). Fishing mortality is chosen here, and the catches follow from it.
"""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS, AGES, SEXES = np.arange(1995, 2025), np.arange(1, 13), ("female", "male")
INSHORE, OFFSHORE, FEMALE = 0, 1, 0
TRUTH = {
    "b0": 40_000.0,
    "natural_mortality": 0.25,
    "migration_share": 0.2,
    "gillnet_a50": 3.0,
    "gillnet_ato95": 1.2,
    "trawl_a50": 4.5,
    "trawl_ato95": 1.5,
    "survey_a50": 2.0,
    "survey_ato95": 1.0,
    "survey_catchability": 0.4,
}
STEEPNESS, SIGMA_R, LENGTH_CV = 0.75, 0.5, 0.1
M = TRUTH["natural_mortality"] * np.array([[1.0], [1.2]])  # by sex
LINF, K = np.array([[80.0], [65.0]]), np.array([[0.35], [0.42]])  # cm, and per year
SEASONS = {"winter": 0.0, "summer": 0.5}  # the part of the year's growth that fish have made; each has half of M
AREA_OF = {"gillnet": INSHORE, "trawl": OFFSHORE}


def logistic(a50: float, ato95: float) -> np.ndarray:
    return 1 / (1 + 19 ** ((a50 - AGES) / ato95))


def selectivity(gear: str) -> np.ndarray:
    return logistic(TRUTH[f"{gear}_a50"], TRUTH[f"{gear}_ato95"])


def tonnes(season: str) -> np.ndarray:
    """The mean weight of a fish, by (sex, age)."""
    length = LINF * (1 - np.exp(-K * (AGES + SEASONS[season] + 0.3)))
    return 1e-8 * length**3 * (1 + LENGTH_CV**2) ** 3


def run_year(numbers: np.ndarray, recruits: float, fishing: dict[tuple[str, str], float]) -> tuple[np.ndarray, dict]:
    """Next year's numbers before its recruits; and the year's SSB by area, its catches and the survey's numbers."""
    numbers = numbers.copy()
    numbers[INSHORE, :, 0] = recruits / 2
    seen: dict = {"ssb": numbers[:, FEMALE] @ (logistic(4, 1.5) * tonnes("winter")[FEMALE])}
    for season in SEASONS:
        if season == "summer":
            leaving = TRUTH["migration_share"] * (AGES >= 2) * numbers[INSHORE]
            numbers[INSHORE] -= leaving
            numbers[OFFSHORE] += leaving
            seen["survey"] = numbers * selectivity("survey")
        f = np.zeros(numbers.shape)
        for fleet, area in AREA_OF.items():
            f[area] = fishing.get((fleet, season), 0) * selectivity(fleet)
        z = M / 2 + f
        seen[season] = numbers * f / z * (1 - np.exp(-z))
        numbers = numbers * np.exp(-z)
    older = np.zeros(numbers.shape)
    older[..., 1:] = numbers[..., :-1]
    older[..., -1] += numbers[..., -1]
    return older, seen


def simulate(seed: int = 1, *, exact: bool = False) -> dict[str, pd.DataFrame]:
    """With `exact`, the same stock is observed without error."""
    rng = np.random.default_rng(seed)

    def noisy(mean: float, sigma: float) -> float:
        return mean * rng.lognormal(-(sigma**2) / 2, sigma)

    def sample(year: int, source: str, numbers: np.ndarray) -> None:
        counts = rng.multinomial(100, numbers.ravel() / numbers.sum()).reshape(numbers.shape)
        counts = 100 * numbers / numbers.sum() if exact else counts
        aged.extend([year, source, sex, *row] for sex, row in zip(SEXES, counts, strict=True))

    numbers = np.zeros((2, 2, len(AGES)))
    for _ in range(300):
        numbers, seen = run_year(numbers, 1.0, {})
    r0 = TRUTH["b0"] / seen["ssb"].sum()
    numbers, depletion = r0 * numbers, 1.0
    aged: list[list] = []
    catch, index, history, parameters = [], [], [], dict(TRUTH)
    for year in [*YEARS, YEARS[-1] + 1]:
        expected = r0 * 4 * STEEPNESS * depletion / (1 - STEEPNESS + (5 * STEEPNESS - 1) * depletion)
        trawling = np.interp(year, [1995, 2010, 2024], [0.02, 0.2, 0.1])
        fishing = {
            ("gillnet", "summer"): noisy(np.interp(year, [1995, 2024], [0.05, 0.25]), 0.15),
            ("trawl", "winter"): noisy(trawling, 0.15),
            ("trawl", "summer"): noisy(trawling / 2, 0.15),
        }
        strength = noisy(1.0, SIGMA_R)
        numbers, seen = run_year(numbers, strength * expected, fishing)
        depletion = seen["ssb"].sum() / TRUTH["b0"]
        history.append([year, *seen["ssb"].round(), seen["ssb"].sum().round()])
        if year not in YEARS:
            break
        parameters[f"year_class_strength[{year}]"] = strength
        for fleet, season in fishing:
            catch.append([year, fleet, season, (seen[season][AREA_OF[fleet]] * tonnes(season)).sum().round()])
        for area, name in enumerate(("inshore_survey", "offshore_survey")):
            biomass = TRUTH["survey_catchability"] * (seen["survey"][area] * tonnes("summer")).sum()
            observed = noisy(biomass, np.sqrt(np.log1p(0.15**2)))
            index.append([year, name, round(biomass if exact else observed)])
            if year % 2 == 0:
                sample(year, name, seen["survey"][area])
        for fleet, area in AREA_OF.items() if year % 2 else ():
            sample(year, fleet, seen["winter"][area] + seen["summer"][area])
    return {
        "catch": pd.DataFrame(catch, columns=["year", "fleet", "season", "catch_t"]),
        "index": pd.DataFrame(index, columns=["year", "index", "value"]),
        "age_composition": pd.DataFrame(aged, columns=["year", "source", "sex", *map(str, AGES[:-1]), "12+"]),
        "truth": pd.DataFrame(history, columns=["year", "ssb_in_inshore", "ssb_in_offshore", "ssb"]),
        "true_parameters": pd.DataFrame(parameters.items(), columns=["quantity", "value"]),
    }


if __name__ == "__main__":
    for name, table in simulate().items():
        table.to_csv(Path(__file__).with_name(f"{name}.csv"), index=False, lineterminator="\n", float_format="%g")
