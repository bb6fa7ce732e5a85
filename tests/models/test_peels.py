"""A peel against the same assessment cut by hand, for each model. Nothing here is sampled."""

import numpy as np
import pandas as pd
import pytest

import baranov
import length_stocks
from baranov.checks.retrospective import mase, mohns_rho, peel, relative_differences
from baranov.models.peels import first_withheld_year
from separable_stocks import simulate_stock
from stocks import small_stock


def age_stock():
    settings, tables = small_stock()
    settings["recruitment"]["deviations"] = {"years": [2002, 2018], "sigma_r": 0.5, "standardise": [2003, 2017]}
    settings["fleets"]["line"]["periods"] = {2019: {"form": "logistic", "a50": 3, "ato95": 1}}
    settings["indices"]["survey"]["cv"] = {"loess_span": 0.9}
    settings["indices"]["new"] = {"selectivity": "line", "cv": 0.2}
    settings["projection"]["scenarios"] = {"recent": {"harvest_rate": {"years": [2018, 2020]}}}
    tables["index"]["value"] = np.random.default_rng(0).lognormal(size=20)
    tables["index"] = pd.concat([tables["index"], pd.DataFrame({"year": [2019, 2020], "index": "new", "value": 2.0})])
    return settings, tables


def length_stock():
    settings, tables = length_stocks.small_stock()
    settings["indices"] = {"survey": {"measures": "numbers", "selectivity": "boats", "day": 180, "cv": 0.2}}
    settings["fleets"]["boats"]["composition"] = {"sample_size": 50}
    settings["reference_points"]["recruitment_years"] = [2005, 2009]
    tables["index"] = pd.DataFrame({"year": length_stocks.YEARS, "index": "survey", "value": np.arange(10.0) + 5})
    tables["length_composition"] = length_stocks.lengths_table("boats", length_stocks.LOWER, [2009, 2010])
    return settings, tables


def separable_stock():
    settings, tables, _ = simulate_stock()
    return settings | {"reference_points": {"biology_years": [2012, 2014]}}, tables


STOCKS = {"age": age_stock, "length": length_stock, "separable": separable_stock}
VALUES = ("catch_t", "value", "number", "weight_kg", "stock_weight_kg", "effort")


@pytest.mark.parametrize("kind", STOCKS)
def test_no_withheld_value_reaches_a_peel_and_every_kept_one_does(kind):
    """A mid-year index once survived its peel: https://github.com/DTUAqua/spict/issues/202"""
    settings, tables = STOCKS[kind]()
    if kind == "length":
        tables["length_composition"] = length_stocks.lengths_table("boats", length_stocks.LOWER)
    last = settings["years"][1] - 3

    def fingerprint(changed=tables):
        return peel(baranov.from_frames(settings, **changed), 3)[0].data.fingerprint

    def altered(name, years):
        table = tables[name].copy()
        for column in table.columns.intersection(VALUES):
            table[column] = table[column] * np.where(years(table["year"]), 1.1, 1)
        return {name: table}

    dated = [name for name, table in tables.items() if "year" in table]
    # The separable stock's survey and biology run a year beyond its catch, and so they do in a peel.
    cuts = {name: last + int(tables[name]["year"].max() > settings["years"][1]) for name in dated}
    later = {name: altered(name, lambda year, name=name: year > cuts[name])[name] for name in dated}
    assert fingerprint(tables | later) == fingerprint()
    for name in dated:
        if (tables[name]["year"] == cuts[name]).any():
            assert fingerprint(tables | altered(name, lambda year, name=name: year == cuts[name])) != fingerprint()


def test_a_peel_is_cut_by_year_and_its_windows_end_with_it():
    """See https://github.com/DTUAqua/spict/issues/156 and https://github.com/timjmiller/wham/issues/72"""
    settings, tables = age_stock()
    tables["index"] = tables["index"].query("index == 'new' or year <= 2012")
    peeled = peel(baranov.from_frames(settings, **tables), 3)[0]
    settings["years"] = [2001, 2017]
    settings["recruitment"]["deviations"] |= {"years": [2002, 2017]}
    del settings["indices"]["new"], settings["fleets"]["line"]["periods"], settings["projection"]
    cut = {name: table.query("year <= 2017") if "year" in table else table for name, table in tables.items()}
    assert peeled.data.fingerprint == baranov.from_frames(settings, **cut).data.fingerprint
    assert peeled.data.indices[0].years[-1] == 2012


def test_the_other_models_windows_move_too():
    settings, tables = length_stock()
    length, ahead = peel(baranov.from_frames(settings, **tables), 2)
    assert length.data.settings.reference_points.recruitment_years == (2004, 2008)
    assert not length.data.samples
    assert ahead.data.fitted_years == len(length.years)

    settings, tables = separable_stock()
    full = baranov.from_frames(settings, **tables)
    separable = peel(full, 2)[0]
    assert separable.data.biology.recent == (2010, 2012)
    assert (separable.years[-1], separable.data.indices[0].years[-1]) == (2012, 2013)
    assert first_withheld_year(full.data, full.data.indices[0], 2) == 2014


def test_rho_is_the_mean_in_each_peels_last_year_and_the_forecast_is_apart():
    """Two packages were a year apart: https://github.com/r4ss/r4ss/issues/924"""
    medians = {2020: [100, 100, 200, 100], 2019: [90, 120, 260], 2018: [110, 150]}
    rows = [(last, "ssb", 2018 + k, value) for last, values in medians.items() for k, value in enumerate(values)]
    [rho] = mohns_rho(
        relative_differences(pd.DataFrame(rows, columns=["peel", "quantity", "year", "median"]), 2020)
    ).itertuples()
    assert (rho.rho, rho.forecast_rho, rho.peels) == pytest.approx(((0.2 + 0.1) / 2, (0.3 + 0.5) / 2, 2))


def test_mase_pools_errors_before_it_divides():
    logs = pd.DataFrame({"predicted": [0.1, -0.3, 0.04], "observed": 0.0, "previous": [0.4, 0.4, -0.02]})
    table = mase(np.exp(logs).assign(index=["a", "a", "b"])).set_index("index")
    np.testing.assert_allclose(table["mase"], [0.2 / 0.4, 2, 0.44 / 0.82])
    assert table["adjusted_mase"]["b"] == pytest.approx(0.4)
