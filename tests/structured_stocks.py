"""A small simulated stock with sexes, areas and seasons, its variants, and their histories by the plain equations."""

from functools import cache

import numpy as np
import pandas as pd

import baranov
from baranov.inference.evaluation import at_values
from plain_age import Plain

YEARS = np.arange(2001, 2011)
STRENGTHS = np.array([1, 1.6, 0.5, 1.1, 2.2, 0.7, 0.4, 1.3, 0.9, 1.2])
# The first year's catch by (fleet, season). That of the line is in fish.
CATCH = {("trawl", "spring"): 150, ("trawl", "autumn"): 250, ("net", "autumn"): 120, ("line", "summer"): 60_000}


def logistic(a50, ato95, **others):
    return {"form": "logistic", "a50": a50, "ato95": ato95, **others}


def growth(linf, k):
    return {"growth": {"linf": linf, "k": k, "t0": -0.5, "unit": "cm"}}


def structured_stock(*options):
    """Settings and tables, with every parameter fixed and no observations."""
    deviations = {"years": [2001, 2010], "sigma_r": 0.5, "by_year": dict(zip(map(str, YEARS), STRENGTHS, strict=True))}
    recruitment = {"b0": 5000.0, "steepness": 0.7, "spawners": "female", "deviations": deviations}
    settings = {
        "model": "age",
        "years": [2001, 2010],
        "categories": {"sex": ["female", "male"], "area": ["north", "south"]},
        "seasons": {
            "spring": {"mortality": 0.25, "growth": 0.0},
            "summer": {"mortality": 0.35, "growth": 0.3},
            "autumn": {"mortality": 0.4, "growth": 0.7},
        },
        "timing": {"ageing": "spring", "recruitment": "spring", "spawning": {"step": "spring", "proportion": 0.0}},
        "biology": {
            "ages": [1, 7],
            "length_weight": {"a": 0.01, "b": 3.0, "length_unit": "cm", "weight_unit": "g"},
            "maturity": logistic(3.0, 1.5),
            "plus_group_weight": "as_given",
            "categories": {
                "female": growth(70.0, 0.4) | {"natural_mortality": 0.3},
                "male": growth(55.0, 0.5) | {"natural_mortality": 0.4},
            },
        },
        "recruitment": recruitment | {"shares": {"north": 0.7, "south": 0.3}},
        "movements": {
            "out": {
                "source": "north",
                "target": "south",
                "season": "summer",
                "share": 0.4,
                "by_age": logistic(3.0, 2.0),
            },
            "back": {"source": "south", "target": "north", "season": "spring", "share": 0.25, "categories": "female"},
        },
        "harvest": {"equation": "baranov" if "baranov" in options else "harvest_rate", "cap": 0.9},
        "fleets": {
            "trawl": {
                "categories": "north",
                "selectivity": {"female": logistic(2.5, 1.0), "male": logistic(3.0, 1.5, height=0.8)},
                "retention": logistic(3.0, 1.0, height=0.95),
                "discard_mortality": {"form": "flat", "height": 0.4},
            },
            "net": {"categories": "north", "selectivity": logistic(2.0, 1.0)},
            "line": {"categories": "south", "selectivity": logistic(3.5, 2.0)},
        },
    }
    if "capped" in options:
        settings["harvest"]["cap"] = 0.2
    if "late_birthday" in options:
        spawning = {"step": "summer", "proportion": 0.4, "between": "exponential"}
        settings["timing"] = {"ageing": "autumn", "recruitment": "summer", "spawning": spawning}
    if "late_spawning" in options:
        spawning = {"step": "autumn", "proportion": 0.6}
        settings["timing"] = {"ageing": "summer", "recruitment": "summer", "spawning": spawning}
    if "age_0" in options:
        settings["biology"]["ages"] = [0, 7]
        settings["timing"] |= {"recruitment": "autumn", "spawning": {"step": "spring", "proportion": 1.0}}
    if "fished_start" in options:
        key = "initial_f" if "baranov" in options else "initial_harvest_rate"
        settings["fleets"]["trawl"]["initial_seasons"] = {"spring": {key: 0.05}, "autumn": {key: 0.1}}
        settings["fleets"]["line"]["initial_seasons"] = {"summer": {key: 0.08}}
    if "maturing" in options:
        settings["categories"]["maturity"] = ["immature", "mature"]
        settings["biology"]["maturity"] = {"form": "flat"}
        settings["recruitment"]["spawners"] = "female.mature"
        settings["recruitment"]["shares"]["immature"] = 1
        maturing = {"source": "immature", "target": "mature", "season": "summer", "by_age": logistic(2.5, 2.0)}
        settings["movements"] = {"maturing": maturing} | settings["movements"]
        settings["movements"]["out"] |= {"categories": "mature", "ages": [2, 6]}
    if "two_stocks" in options:
        settings["categories"] = {"stock": ["east", "west"]} | settings["categories"]
        east = settings.pop("recruitment") | {"b0": 3000.0}
        west = {"b0": 2000.0, "curve": "ricker", "steepness": 0.45, "spawners": "female", "shares": {"south": 1}}
        settings["stocks"] = {"east": east, "west": west}
    rows = [
        (year, fleet, season, *((np.nan, size) if fleet == "line" else (size, np.nan)))
        for year in YEARS
        for (fleet, season), size in catch_of(year).items()
    ]
    return settings, {"catch": pd.DataFrame(rows, columns=["year", "fleet", "season", "catch_t", "catch_n"])}


def catch_of(year):
    """It rises, but there is none in 2004, and none by the net in 2007."""
    closed = {fleet: year == 2004 or (year, fleet) == (2007, "net") for fleet, _ in CATCH}
    return {key: 0.0 if closed[key[0]] else size * (1 + 0.04 * (year - 2001)) for key, size in CATCH.items()}


def plain_years(settings):
    """The plain model, its state after the last catch, and its years."""
    plain = Plain(settings)
    catches = [{key: (0, x) if key[0] == "line" else (x, 0) for key, x in catch_of(year).items()} for year in YEARS]
    strengths = np.column_stack([STRENGTHS, np.ones(len(YEARS))])[:, : len(plain.stocks)]
    return plain, *plain.run(plain.start(), [{"catch": catch} for catch in catches], strengths)


def point_of(settings, tables, values=None):
    """The model's variables as `values`, and the same as a `fit` of one draw."""
    return at_values(baranov.from_frames(settings, **tables), values or {}, "values")


@cache
def both_ways(options):
    """For a variant named as in 'baranov+capped': the model's point, then all that `plain_years` gives."""
    settings, tables = structured_stock(*options.split("+"))
    return point_of(settings, tables), *plain_years(settings)
