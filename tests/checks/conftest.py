"""One small simulated stock, with and without each planted fault."""

import copy

import numpy as np
import pytest

import baranov
from stocks import small_stock, uniform

QUICK = {"chains": 2, "draws": 500, "tune": 300, "progress": False}
B0 = 10_000


def planted(fault=None):
    """Settings and tables of a stock whose true B0 is 10,000 t."""
    settings, tables = small_stock()
    settings["title"] = "Simulated stock"
    settings["fleets"]["trawl"]["composition"]["sample_size"] = 200
    tables = baranov.simulate(baranov.from_frames(settings, **tables), seed=1).tables
    settings["recruitment"]["b0"] = {"prior": "lognormal", "mean": B0, "cv": 1.0}
    settings["fleets"]["trawl"]["selectivity"] |= {"a50": uniform(0.5, 6), "ato95": uniform(0.3, 5)}
    del settings["indices"]["survey"]["catchability"]
    index, catch = tables["index"], tables["catch"]
    if fault == "drift":
        # Catchability grows by 10% a year from 2013 on.
        index["value"] *= 1.1 ** np.maximum(index["year"] - 2012, 0)
    elif fault == "unreported":
        # Four fifths of the catch go unreported from 2013 on.
        catch["catch_t"] *= np.where(catch["year"] > 2012, 0.2, 1)
    elif fault == "prior":
        settings["recruitment"]["b0"] = {"prior": "lognormal", "mean": 2 * B0, "cv": 0.01}
    return settings, tables


@pytest.fixture(scope="session")
def stock():
    made = {}

    def make(fault=None):
        if fault not in made:
            made[fault] = planted(fault)
        return copy.deepcopy(made[fault])

    return make


@pytest.fixture(scope="session")
def assess(stock):
    def make(fault=None):
        settings, tables = stock(fault)
        return baranov.from_frames(settings, **tables)

    return make


@pytest.fixture(scope="session")
def fitted(assess):
    fits = {}

    def fit(fault=None):
        if fault not in fits:
            fits[fault] = baranov.fit(assess(fault), **QUICK)
        return fits[fault]

    return fit


@pytest.fixture(scope="session")
def quick():
    """Options for many fits, in this process."""
    return QUICK | {"workers": 1}
