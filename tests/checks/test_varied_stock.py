"""The checks on a fishery with two stocks, sexes, several samples a year, and data that are no index of abundance."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov.checks import by_year
from baranov.checks.misfits import gross_misfits
from baranov.checks.residuals import residual_tables
from baranov.inference.results import Fit
from baranov.inference.simulation import with_observations
from baranov.likelihoods.series import replicate
from baranov.report.check_sections import shown_tables, write_checks
from varied_stock import LOG_R0, UNIT, YEARS, simulation, varied_fit, varied_stock

BRIEF = {"chains": 2, "draws": 60, "tune": 100, "workers": 1, "progress": False}
AGES, LENGTHS, SIZES = "line_age_composition", "trawl_length_composition", "growth_at_age"


def series_named(name, assessment=None):
    return next(one for one in (assessment or simulation().assessment).data.series if one.variable == name)


def assessed(**changes):
    settings, tables = varied_stock()
    return baranov.from_frames(settings | changes, **tables)


def test_simulated_tables_read_back_as_the_values_that_were_drawn():
    assessment, rng = simulation().assessment, np.random.default_rng(0)
    truth = {name: values.to_numpy() for name, values in simulation().truth.items()}
    drawn = {one.variable: replicate(one, truth, rng) for one in assessment.data.series}
    again = with_observations(assessment, drawn)[0]
    for name, values in drawn.items():
        np.testing.assert_allclose(series_named(name, again).observed, values, atol=1e-12)
    np.testing.assert_allclose(series_named("thrown_index", again).sigma, series_named("thrown_index").sigma)


def test_the_middle_of_a_bin_follows_its_own_width_in_each_sex():
    assert by_year.bin_values(series_named(LENGTHS)).tolist() == [20, 35, 45, 55, 65] * 2


def test_a_years_samples_give_one_error_of_unit_variance():
    series, rng = series_named(AGES), np.random.default_rng(0)
    series = replace(series, sample_size=np.resize([5.0, 20.0, 200.0], len(series.years)))
    expected = simulation().truth[f"{AGES}_expected"].to_numpy()
    observed = series.draw(rng, np.broadcast_to(expected, (5000, *expected.shape)), series.sample_size)
    errors = by_year.mean_errors(series, observed, expected)
    assert errors.shape == (5000, 6)
    np.testing.assert_allclose([errors.mean(axis=0), errors.std(axis=0) - 1], 0, atol=0.05)


def test_residuals_are_tested_by_year_and_true_ones_pass():
    check = baranov.residuals(varied_fit())
    assert check.passed
    assert check.table.set_index("series")["years"][[AGES, LENGTHS, SIZES]].tolist() == [6, 6, 4]
    yearly = check.tables["by_year"].set_index(["series", "year"])
    assert yearly.index.is_unique
    # Discards are some tonnes from their expected values, which must not be shown as a log ratio.
    thrown = yearly.loc["thrown_index"]
    np.testing.assert_allclose(thrown["residual"], np.log(thrown["observed"] / thrown["expected"]))
    fish = simulation().tables["age_composition"].groupby("year")
    means = fish.apply(lambda rows: np.average(rows["age"] + 0.5, weights=rows["proportion"]))
    np.testing.assert_allclose(yearly.loc[AGES]["observed"], means)


def test_every_row_of_the_residual_tables_can_be_told_from_the_rest():
    tables = residual_tables(varied_fit())
    keys = {
        "composition_residuals": ["series", "year", "sample", "category", "bin"],
        "composition_sample_sizes": ["series", "year", "sample"],
        "at_age_residuals": ["series", "year", "category", "age"],
        "index_residuals": ["series", "year"],
    }
    for name, key in keys.items():
        assert list(tables[name])[: len(key)] == key
        assert not tables[name].duplicated(key).any()
    both = tables["at_age_residuals"].merge(simulation().tables["at_age"], on=["year", "category", "age"])
    assert len(both) == 32 and (both["observed"] == both["value"]).all()


def test_a_gross_misfit_is_named_by_its_sex_and_age():
    settings, tables = varied_stock()
    tables["at_age"].loc[tables["at_age"].eval("year == 2004 and category == 'male' and age == 3"), "value"] *= 10
    [sentence] = gross_misfits(Fit(baranov.from_frames(settings, **tables), varied_fit().idata))
    assert f"{SIZES}: at 2004 male, age 3 it expects" in sentence


def test_fits_whose_compositions_have_other_weights_are_not_compared():
    fit, fleets = varied_fit(), copy.deepcopy(varied_stock()[0]["fleets"])
    assert "cannot tell" in baranov.compare({"one": fit, "two": fit}).summary
    fleets["line"]["composition"]["weight"] = 0.5
    with pytest.raises(baranov.InputError, match="sample sizes and weights"):
        baranov.compare({"one": fit, "two": Fit(assessed(fleets=fleets), fit.idata)})


def test_the_priors_are_checked_for_each_stock_and_without_a_stocks_own_penalty():
    assert {"depletion_east", "depletion_west"} <= set(baranov.power_scaling(varied_fit()).table["quantity"])
    stocks = varied_stock()[0]["stocks"]
    stocks["west"]["deviations"]["mean_penalty"] = {"weight": 1e12}
    check = baranov.prior_predictive(assessed(stocks=stocks), 20, seed=1)
    assert "The draws ignore the west_mean_penalty of the year classes." in check.notes
    assert set(check.table["data"]) == {one.variable for one in simulation().assessment.data.series}


def test_a_retrospective_judges_each_stock_and_predicts_only_the_indices(tmp_path):
    check = baranov.retro(assessed(), 1, **BRIEF)
    rho = check.table.set_index("quantity")["rho"]
    assert abs(rho[["ssb_east", "ssb_west"]]).max() < 0.15
    assert "the stock with the strongest pattern" in check.summary
    hindcast = check.tables["hindcast"].set_index("index")
    assert list(hindcast.index) == ["east_index", "west_index"]
    truth = [simulation().truth[f"{name}_expected"].sel({f"{name}_year": YEARS[-1]}) for name in hindcast.index]
    np.testing.assert_allclose(hindcast["predicted"], truth, rtol=0.15)
    write_checks([check], "Simulated", tmp_path / "retro.html")


def test_a_profile_of_log_r0_finds_the_truth_and_names_its_scale():
    values = LOG_R0["east"] + np.array([-0.08, 0, 0.08, 0.2])
    check = baranov.profile(assessed(), "log_east_r0", values, workers=1, progress=False)
    total = check.tables["support"].set_index("component").loc["total"]
    assert total["lower"] < LOG_R0["east"] < total["upper"] < values[-1]
    assert baranov.plots.profile(check).axes[0].get_xlabel() == "Value (log scale)"


def test_a_grid_pools_each_stock_apart(tmp_path):
    axes = {"h": {"low": {"stocks": {"west": {"steepness": 0.6}}, "weight": 0.25}, "base": {"weight": 0.75}}}
    check = baranov.grid(assessed(), axes, **BRIEF)
    cells, status = check.tables["cells"], check.tables["status"].set_index("quantity")["median"]
    assert cells["b_over_bmsy_west"].min() <= status["b_over_bmsy_west"] <= cells["b_over_bmsy_west"].max() < 1
    assert "stock east is at" in check.summary and "Stock west is at" in check.summary
    risk = check.tables["risk_by_stock"].set_index(["scenario", "stock", "year"])["p_below_bmsy"]
    assert risk["same", "east", 2013] == 0
    assert risk["same", "west", 2013] == pytest.approx(cells["p_below_bmsy_west"] @ cells["weight"])
    assert f"SSB is in {UNIT}" in shown_tables(check)[0][0]
    write_checks([check], "Simulated", tmp_path / "grid.html")


def test_a_variant_that_changes_one_stocks_state_is_a_concern_though_the_other_already_had_overfishing(tmp_path):
    check = baranov.sensitivity(assessed(), {"weak": {"stocks": {"east": {"steepness": 0.25}}}}, **BRIEF)
    medians = check.table.set_index("variant")
    assert medians["p_overfishing"].tolist() == [1, 1]
    assert medians["p_overfishing_east"].tolist() == [0, 1]
    assert check.passed is False and "Stock west is at" in check.summary
    write_checks([check], "Simulated", tmp_path / "sensitivity.html")


def test_a_calibration_ranks_each_stocks_truth():
    check = baranov.calibrate(assessed(), 1, seed=1, **BRIEF)
    ranks = check.tables["ranks"].set_index("quantity")
    named = ["log_east_r0", "log_west_r0", "depletion_east", "depletion_west"]
    pd.testing.assert_series_equal(ranks["median"][named], ranks["truth"][named], rtol=0.2, check_names=False)
