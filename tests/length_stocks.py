"""A small simulated length-structured stock for tests to alter, and the model written out plainly."""

import numpy as np
import pandas as pd
from pymc.pytensorf import compile as compile_graph
from scipy import stats

import baranov

YEARS = np.arange(2001, 2011)
LOWER = np.arange(40.0, 121, 10)
MIDDLE = LOWER + 5
WEIGHT = 1e-5 * MIDDLE**3 / 1e6
CATCH = np.array([60.0, 80, 100, 0, 0, 120, 140, 110, 90, 70])


def small_stock():
    """Settings and tables with nine bins, two closed years, every rate fixed, and no data but the catch."""
    settings = {
        "model": "length",
        "years": [2001, 2010],
        "bins": {"unit": "mm", "minimum": 40, "width": 10},
        "length_weight": {"a": 1e-5, "b": 3, "length_unit": "mm", "weight_unit": "g"},
        "growth": {"linf": 124, "k": 0.4, "cv": 0.3, "cv_slope": 0.01, "cv_length": 80},
        "natural_mortality": {"rate": 0.2},
        "recruitment": {"median": 2e7, "deviations": {"sd": 0.5}, "sizes": {"bins": 3, "alpha": 2, "beta": 3}},
        "initial": {"composition": "equilibrium"},
        "spawning": {"time": 0, "maturity": {"l50": 70, "slope": 0.1}},
        "fishing": {"median": 0.3},
        "fleets": {"boats": {"selectivity": {"form": "logistic", "l50": 80, "slope": 0.15}, "catch_cv": 0.05}},
        "indices": {},
        "reference_points": {"proxy": "F40%"},
    }
    return settings, {"catch": pd.DataFrame({"year": YEARS, "fleet": "boats", "catch_t": CATCH})}


def lengths_table(source, lengths, years=YEARS):
    grid = pd.MultiIndex.from_product([years, lengths], names=["year", "length"]).to_frame(index=False)
    return grid.assign(source=source, number=np.random.default_rng(0).integers(1, 30, len(grid)))


def draw_stock(settings, tables, draws=1):
    """The assessment, forward draws of its variables, and the stock that they make."""
    assessment = baranov.from_frames(settings, **tables)
    model = baranov.build_model(assessment)
    variables = [*model.free_RVs, *model.deterministics]
    draw = compile_graph([], variables, random_seed=0, mode="FAST_COMPILE")
    rows = [[np.array(value) for value in draw()] for _ in range(draws)]
    values = {v.name: np.array(column) for v, column in zip(variables, zip(*rows, strict=True), strict=True)}
    return assessment, values, assessment.stock(values)


def logistic(l50, slope):
    return 1 / (1 + np.exp(slope * (l50 - MIDDLE)))


def peaked(curve):
    return curve / curve.max()


def plain_growth(linf=124, k=0.4, cv=0.3, slope=0.01, least=0, most=np.inf):
    matrix = np.eye(len(LOWER))
    for a, length in enumerate(MIDDLE[:-1]):
        mean, spread = (linf - length) * (1 - np.exp(-k)), cv * np.exp(slope * (length - 80))
        law = stats.gamma(spread**-2, scale=mean * spread**2)
        mass = np.diff(law.cdf(np.clip(np.append(LOWER, np.inf) - length, least, most)))
        matrix[a] = mass / mass.sum()
    return matrix


def plain_recruit_sizes(alpha=2, beta=3, bins=3):
    return np.diff(stats.beta(alpha, beta).cdf(np.arange(len(LOWER) + 1) / bins))


def follow_cohort(f, natural=0.2, selectivity=None, incidental=0.0, time=0.0):
    """Catch and SSB (t) from one recruit, followed year by year until nothing is left."""
    selectivity = peaked(logistic(80, 0.15)) if selectivity is None else selectivity
    numbers, growth, z = plain_recruit_sizes(), plain_growth(), natural + f * (selectivity + incidental)
    catch = ssb = 0.0
    for _ in range(250):
        catch += (f * selectivity / z * (1 - np.exp(-z)) * numbers) @ WEIGHT
        ssb += (numbers * np.exp(-time * z) * logistic(70, 0.1)) @ WEIGHT
        numbers = (numbers * np.exp(-z)) @ growth
    return catch, ssb
