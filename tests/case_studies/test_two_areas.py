"""The simulated stock of two sexes in two areas, whose script shares no code with the model."""

import runpy
import tomllib
from functools import cache

import numpy as np
import pandas as pd
import pytest

import baranov
from stocks import ROOT

FOLDER = ROOT / "case_studies/two_areas"
SCRIPT = runpy.run_path(str(FOLDER / "simulate_stock.py"))


def test_the_tables_are_those_that_the_script_makes():
    for name, table in SCRIPT["simulate"]().items():
        pd.testing.assert_frame_equal(pd.read_csv(FOLDER / f"{name}.csv"), table, check_dtype=False, rtol=1e-5)


def test_the_true_parameters_give_the_true_biomass_in_each_area():
    found = baranov.evaluate(baranov.load(FOLDER / "assessment.toml"), FOLDER / "true_parameters.csv")
    truth = pd.read_csv(FOLDER / "truth.csv", index_col="year")
    ours = found.trajectories.pivot(index="year", columns="quantity", values="value")[truth.columns]
    # The catches are rounded to whole tonnes, and the strength of the year class of 2025 is no parameter.
    np.testing.assert_allclose(ours[:-1], truth[:-1], rtol=5e-4)
    np.testing.assert_allclose(ours[-1:], truth[-1:], rtol=5e-3)


@cache
def fitted(seed, exact=False):
    """The fit; and the draws of each scalar parameter and of the current SSB, with their true values."""
    tables = SCRIPT["simulate"](seed, exact=exact)
    settings = tomllib.loads((FOLDER / "assessment.toml").read_text(encoding="utf-8"))
    observed = {name: tables[name] for name in settings.pop("data")}
    fit = baranov.fit(baranov.from_frames(settings, **observed), seed=1, chains=2, draws=400, tune=300, progress=False)
    draws = fit.draws()
    pairs = [(draws[name], true) for name, true in SCRIPT["TRUTH"].items()]
    return fit, [*pairs, (draws["ssb"][:, -1], tables["truth"]["ssb"].iloc[-1])]


def test_data_without_error_give_a_posterior_that_is_centred_on_the_truth():
    errors = [(values.mean() - true) / values.std() for values, true in fitted(1, exact=True)[1]]
    print("Errors in sds:", np.round(errors, 2))
    assert np.abs(errors).max() < 0.5


def test_a_saved_fit_keeps_the_order_of_its_seasons(tmp_path):
    fit = fitted(1, exact=True)[0]
    fit.save(tmp_path / "posterior.nc")
    saved = baranov.load_fit(tmp_path / "posterior.nc")
    assert saved.assessment.data.events == fit.assessment.data.events
    np.testing.assert_allclose(saved.stock.ssb, fit.draws()["ssb"])


@pytest.mark.long
def test_the_intervals_of_ten_such_stocks_hold_the_truth():
    pairs = [pair for seed in range(1, 11) for pair in fitted(seed)[1]]
    held = [0.025 < np.mean(values < true) < 0.975 for values, true in pairs]
    print(f"{sum(held)} of {len(held)} intervals hold the truth.")
    assert np.mean(held) >= 0.88
