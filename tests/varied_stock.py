"""One small simulated fishery with all that the checks and the report must treat with care.

It has two stocks, of which the west is depleted; two sexes; SSB in eggs; R0 on the log scale; a catch in numbers;
discards; mean weights; lengths at age; and ages sampled within classes of length.
"""

import copy
from functools import cache

import numpy as np
import pandas as pd

import baranov
from stocks import uniform

YEARS, SEXES, AGES = np.arange(2001, 2013), ["female", "male"], range(1, 7)
UNIT = "billion eggs"
LOG_R0 = {"east": 14.0, "west": 13.0}
SHORT = {"chains": 2, "draws": 150, "tune": 150, "progress": False}


def _settings():
    def logistic(a50):
        return {"form": "logistic", "a50": a50, "ato95": 1.5}

    def growth(linf):
        return {"growth": {"linf": linf, "k": 0.4, "t0": -0.5, "cv": 0.1, "unit": "cm"}}

    stocks = {name: {"r0": {"log": value}, "steepness": 0.7, "spawners": "female"} for name, value in LOG_R0.items()}
    stocks["west"]["deviations"] = {"years": [2001, 2012], "sigma_r": 0.1}
    return {
        "title": "Two simulated stocks",
        "model": "age",
        "years": [2001, 2012],
        "data": {"length_labels": "lower_bounds"},
        "categories": {"stock": list(LOG_R0), "sex": SEXES},
        "biology": {
            "ages": [1, 6],
            "length_bins": list(range(10, 90, 10)),
            "length_weight": {"a": 0.01, "b": 3.0, "length_unit": "cm", "weight_unit": "g"},
            "natural_mortality": 0.3,
            "plus_group_weight": "as_given",
            "maturity": logistic(3.0),
            "fecundity": {"of": "weight", "a": 0.2, "b": 1.1},
            "spawning_unit": UNIT,
            "categories": {"female": growth(70.0), "male": growth(55.0)},
        },
        "stocks": stocks,
        "fleets": {
            "trawl": {
                "categories": "east",
                "selectivity": logistic(2.0),
                "retention": logistic(2.5),
                "length_composition": {"unit": "cm", "sample_size": 80, "added_constant": 1e-4},
            },
            "line": {"categories": "west", "selectivity": logistic(2.5), "composition": {"sample_size": 15}},
        },
        "indices": {
            "east": {"selectivity": "trawl", "cv": 0.1, "catchability": 1.0},
            "west": {"selectivity": "line", "cv": 0.1, "catchability": 1.0},
            "thrown": {"selectivity": "trawl", "measures": "discards", "likelihood": "normal", "cv": 0.2},
            "size": {"selectivity": "line", "measures": "mean_weight", "cv": 0.05},
        },
        "at_age": {"growth": {"selectivity": "trawl", "measures": "mean_length"}},
        "projection": {
            "years": 4,
            "sigma_r": 0.4,
            "scenarios": {"none": {"catch": {"total": 0}}, "same": {"catch": {"year": 2012}}},
        },
    }


def _placeholders():
    def table(columns, *levels, **constant):
        return pd.MultiIndex.from_product(levels, names=columns).to_frame(index=False).assign(**constant)

    trawl = pd.DataFrame({"year": YEARS, "fleet": "trawl", "catch_t": 150.0})
    line = pd.DataFrame({"year": YEARS, "fleet": "line", "catch_n": 160_000.0})
    ages = table(["year", "from_length", "age"], YEARS[1::2], [30, 40, 50], AGES, fleet="line", number=1.0)
    return {
        "catch": pd.concat([trawl, line], ignore_index=True),
        "index": table(["year", "index"], YEARS, ["east", "west", "thrown", "size"], value=50.0),
        "length_composition": table(
            ["year", "category", "length"], YEARS[::2], SEXES, [10, 30, 40, 50, 60], fleet="trawl", number=1.0
        ),
        "age_composition": ages.assign(to_length=ages["from_length"]),
        "at_age": table(
            ["year", "category", "age"], YEARS[::3], SEXES, AGES[1:5], series="growth", value=40.0, sample_size=20
        ),
    }


@cache
def simulation():
    return baranov.simulate(baranov.from_frames(_settings(), **_placeholders()), seed=1)


def varied_stock():
    """Settings with a prior on each stock's size, and the simulated tables."""
    settings = _settings()
    for name, value in LOG_R0.items():
        settings["stocks"][name]["r0"] = {"log": uniform(value - 0.1, value + 0.5)}
    settings["fleets"]["line"]["selectivity"]["a50"] = uniform(1, 4)
    return settings, copy.deepcopy(simulation().tables)


@cache
def varied_fit():
    settings, tables = varied_stock()
    return baranov.fit(baranov.from_frames(settings, **tables), seed=1, **SHORT)
