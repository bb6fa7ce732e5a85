"""A small simulated stock for tests to alter."""

from pathlib import Path

import numpy as np
import pandas as pd

import baranov
from baranov.models.age.schedules import Schedules

ROOT = Path(__file__).parents[1]
YEARS = np.arange(2001, 2021)


def uniform(lower, upper):
    return {"prior": "uniform", "lower": lower, "upper": upper}


def small_stock(first_age=0):
    """Settings and tables, with every parameter fixed and placeholder observations."""
    ages = np.arange(first_age, first_age + 8)
    settings = {
        "model": "age",
        "years": [2001, 2020],
        "recruitment": {"b0": 10_000, "steepness": 0.75},
        "fleets": {
            "trawl": {
                "selectivity": {"form": "logistic", "a50": first_age + 2.5, "ato95": 1.5},
                "composition": {"sample_size": 80.5},
            },
            "line": {"selectivity": {"form": "double_normal", "peak": first_age + 4, "left": 2, "right": 3}},
        },
        "indices": {"survey": {"selectivity": "trawl", "cv": 0.1, "catchability": 0.01}},
        "projection": {"sigma_r": 0.5},
    }
    catch = {"trawl": np.linspace(300, 1200, 20), "line": np.linspace(400, 300, 20)}
    tables = {
        "biology": pd.DataFrame(
            {
                "age": ages,
                "weight_kg": [0.1, 0.5, 1.1, 1.8, 2.4, 2.9, 3.2, 3.5],
                "maturity": [0.1 * (first_age > 0), 0.2, 0.5, 0.9, 1, 1, 1, 1],
                "natural_mortality": [0.6, 0.4, 0.3, 0.3, 0.3, 0.3, 0.3, 0.35],
            }
        ),
        "catch": pd.DataFrame(catch, pd.Index(YEARS, name="year"))
        .melt(var_name="fleet", value_name="catch_t", ignore_index=False)
        .reset_index(),
        "index": pd.DataFrame({"year": YEARS, "index": "survey", "value": 1.0}),
        "age_composition": pd.DataFrame(
            [(year, "trawl", age, 1.0) for year in YEARS for age in ages[1:6]],
            columns=["year", "fleet", "age", "number"],
        ),
    }
    return settings, tables


def true_stock(settings, tables):
    """The advice's view of a stock whose parameters are all fixed: a posterior of one draw."""
    assessment = baranov.from_frames(settings, **tables)
    truth = baranov.simulate(assessment).truth
    return assessment.stock({name: values.to_numpy()[None] for name, values in truth.items()})


def typical_biology(assessment):
    """Weight (t), maturity and M at age, in a model of one category."""
    data = assessment.data
    schedules, [life] = Schedules(data.biology, data.curves, data.catalogue.typical()), data.biology.lives
    return schedules.weight(life, None), schedules.maturity(life, None), schedules.mortality(life, 0)


def plain_history(settings, tables, curves):
    """Equations 4 to 7 of Hillary & Mosqueira (2006), after a long run without fishing. Gives numbers and SSB."""
    biology = tables["biology"]
    weight, mortality = biology["weight_kg"].to_numpy() / 1000, biology["natural_mortality"].to_numpy()
    spawning, lag = weight * biology["maturity"].to_numpy(), biology["age"][0]
    b0, h = settings["recruitment"]["b0"], settings["recruitment"]["steepness"]

    def older(survivors, recruits):
        return np.array([recruits, *survivors[:-2], survivors[-2] + survivors[-1]])

    n = np.zeros(len(weight))
    for _ in range(500):
        n = older(n * np.exp(-mortality), 1.0)
    n *= b0 / (n @ spawning)
    alpha, beta = 4 * h * n[0] / (5 * h - 1), b0 * (1 - h) / (5 * h - 1)
    numbers, ssb = [n], [b0] * (lag + 1)
    for _, rows in tables["catch"].groupby("year"):
        taken = sum(
            row.catch_t / (n * np.exp(-mortality / 2) * curves[row.fleet] * weight).sum() * curves[row.fleet]
            for row in rows.itertuples()
        )
        n = older(n * np.exp(-mortality) * (1 - taken), 0.0)
        parents = ssb[-lag] if lag else n @ spawning
        n[0] = alpha * parents / (beta + parents)
        numbers.append(n)
        ssb.append(n @ spawning)
    return np.array(numbers), np.array(ssb[lag:])


def log_densities(model, variables, point=None):
    """Each variable's log density at a point of the unconstrained space, without a Numba compilation."""
    outputs = model.logp(variables, sum=False, jacobian=False)
    evaluate = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE", on_unused_input="ignore")
    return evaluate(point or model.initial_point())


def truth_of(settings, tables):
    return baranov.simulate(baranov.from_frames(settings, **tables)).truth


def put(settings, keys, value):
    """Set the value under these nested keys, or remove it if it is None."""
    *parents, last = keys
    for key in parents:
        settings = settings.setdefault(key, {})
    if value is None:
        del settings[last]
    else:
        settings[last] = value
