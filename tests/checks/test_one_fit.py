"""The checks of a single fit: against closed forms and PyMC, and on planted faults."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import baranov
import length_stocks
from baranov.checks.residual_tests import runs_test, three_sigma
from baranov.engine.evaluation import forward
from baranov.inference.prior_draws import prior_draws
from baranov.likelihoods.series import log_likelihood
from separable_stocks import simulate_stock
from stocks import log_densities, small_stock, uniform


def test_the_runs_test_has_the_exact_mean_and_variance():
    counts = []
    for places in itertools.combinations(range(12), 5):
        counts.append(runs_test(np.where(np.isin(range(12), places), 1.0, -1.0))[0])
    runs, p = runs_test(np.array([1, 1, 1, -1, -1, -1, -1, 1, 0, 1, -1, -1, -1.0]))
    assert (runs, p) == pytest.approx((4, stats.norm.cdf(4, np.mean(counts), np.std(counts))))
    assert runs_test(np.ones(6)) == (1, 0.001)


def test_three_sigma_is_that_of_the_noise_whatever_an_outlier_does():
    noise = np.random.default_rng(0).normal(0, 2, 20_000)
    noise[100] = 1000
    assert three_sigma(noise) == pytest.approx(6, rel=0.04)


def overdispersed_age():
    settings, tables = small_stock()
    settings["recruitment"]["b0"] = uniform(9e3, 2e4)
    settings["indices"]["other"] = {"selectivity": "line", "cv": 0.2, "process_cv": uniform(0.1, 0.4)}
    settings["fleets"]["line"]["composition"] = {"sample_size": 30, "likelihood": "dirichlet_multinomial"}
    for name, column, copy in (("index", "index", "other"), ("age_composition", "fleet", "line")):
        tables[name] = pd.concat([tables[name], tables[name].assign(**{column: copy})])
    return baranov.from_frames(settings, **tables)


def robust_length():
    settings, tables = length_stocks.small_stock()
    survey = {"measures": "numbers", "day": 100, "degrees_of_freedom": 4, "weight": 0.5, "extra_sd": uniform(0, 1)}
    settings["indices"] = {"survey": survey, "lpue": {"measures": "lpue", "saturation": 1e7}}
    for index in settings["indices"].values():
        index |= {"selectivity": "boats", "cv": 0.2}
    rows = [(year, name, year - 1990.0) for name in settings["indices"] for year in length_stocks.YEARS]
    return baranov.from_frames(settings, index=pd.DataFrame(rows, columns=["year", "index", "value"]), **tables)


def separable():
    settings, tables, _ = simulate_stock()
    return baranov.from_frames(settings, **tables)


@pytest.mark.parametrize("make", [overdispersed_age, robust_length, separable])
def test_each_log_likelihood_is_pymcs(make):
    assessment = make()
    model = baranov.build_model(assessment)
    natural = model.replace_rvs_by_values(model.free_RVs)
    start = model.compile_fn(natural, inputs=model.value_vars, mode="FAST_COMPILE")(model.initial_point())
    values = forward(model, model.deterministics)({rv.name: x for rv, x in zip(model.free_RVs, start, strict=True)})
    theirs = log_densities(model, [model[name] for name in assessment.data.components])
    for expected, members in zip(theirs, assessment.data.components.values(), strict=True):
        ours = np.concatenate([log_likelihood(series, values) for series in members])
        np.testing.assert_allclose(ours, expected, rtol=1e-7)


def test_the_length_models_prior_draws_have_the_declared_f_and_closed_years():
    settings, tables = length_stocks.small_stock()
    settings["fishing"] = {"median": 0.3, "deviations": {"sd": 0.4}}
    settings["recruitment"] |= {"steepness": 0.6, "lag": 2}
    del settings["reference_points"]
    draws = prior_draws(baranov.from_frames(settings, **tables), np.random.default_rng(0))
    f = np.array([draw["fishing_mortality"] for draw in itertools.islice(draws, 40)])
    assert not f[:, length_stocks.CATCH == 0].any()
    assert stats.kstest(np.log(f[:, length_stocks.CATCH > 0] / 0.3).ravel() / 0.4, "norm").pvalue > 0.01


def test_residuals_show_a_drift_in_catchability_and_are_quiet_without(fitted):
    clean, drifting = baranov.residuals(fitted()), baranov.residuals(fitted("drift"))
    assert clean.passed and clean.table[["p_spread", "p_persistence"]].stack().between(0.01, 0.99).all()
    assert drifting.passed is False and "survey_index" in drifting.summary
    index = drifting.table.set_index("series").loc["survey_index"]
    assert index["p_runs"] < 0.05 and index["p_persistence"] < 0.01 and index["autocorrelation"] > 0.5
    cells = clean.tables["cells"]
    assert (cells["cohort"] == cells["year"] - cells["bin"]).all()
    assert cells["residual"].std() == pytest.approx(1, abs=0.2)


def test_power_scaling_shows_a_dominant_prior_and_is_quiet_without(fitted):
    clean, dominated = baranov.power_scaling(fitted()), baranov.power_scaling(fitted("prior"))
    assert clean.passed and (clean.table.set_index("quantity")["likelihood"]["b0"] > 0.05)
    assert dominated.passed is False
    assert dominated.table.set_index("quantity")["chief_prior"]["depletion"] == "b0"


def test_the_prior_predictive_check_shows_a_prior_that_rules_out_the_data(assess):
    clean, dominated = (baranov.prior_predictive(assess(fault), 200) for fault in (None, "prior"))
    assert clean.passed
    assert dominated.passed is False and "trend" in dominated.summary


def test_loo_prefers_the_true_model_and_refuses_other_data(fitted, assess):
    again = baranov.fit(assess(), seed=2, chains=2, draws=300, tune=300, progress=False)
    check = baranov.compare({"wrong prior": fitted("prior"), "true": fitted(), "again": again})
    table = check.table.set_index("fit")
    assert table.index[-1] == "wrong prior" and "clearly better than wrong prior." in check.summary
    assert table["difference"][:2].min() > -1
    # Four parameters are estimated.
    assert table["effective_parameters"]["true"] == pytest.approx(4, abs=1.5)
    with pytest.raises(baranov.InputError, match="do not share"):
        baranov.compare({"true": fitted(), "drift": fitted("drift")})


def test_a_report_takes_only_its_own_assessments_checks(fitted, tmp_path):
    fitted().save(tmp_path / "posterior.nc")
    assert (
        baranov.load_fit(tmp_path / "posterior.nc").assessment.data.fingerprint == fitted().assessment.data.fingerprint
    )
    with pytest.raises(baranov.InputError, match="other settings or data"):
        baranov.write_report(baranov.project(fitted()), tmp_path / "r.html", [baranov.residuals(fitted("drift"))])
