"""The checks that refit: against plain calculations, and on planted faults."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize

import baranov
from baranov.checks import calibration, grid, summaries
from baranov.checks.retrospective import peel, predictions
from baranov.engine.compiled import CompiledModel
from stocks import ROOT

BRIEF = {"chains": 1, "draws": 300, "tune": 300}


def test_sensitivity_shows_unreported_catch_and_is_quiet_about_a_small_change(stock, assess, fitted, quick, tmp_path):
    stock()[1]["catch"].to_csv(tmp_path / "catch.csv", index=False)
    loud = baranov.sensitivity(assess("unreported"), {"all": {"data": {"catch": str(tmp_path / "catch.csv")}}}, **quick)
    assert loud.passed is False and "changes under all" in loud.summary
    assert loud.tables["loo"]["variant"][0] == "all"
    assert loud.table["b0"][1] == baranov.project(fitted()).status_table().set_index("quantity")["median"]["b0"]

    lighter = {"fleets": {"trawl": {"composition": {"sample_size": 100}}}}
    variants = {"steeper": {"recruitment": {"steepness": 0.76}}, "lighter": lighter}
    calm = baranov.sensitivity(assess(), variants, **quick | {"draws": 1000})
    assert calm.passed and not calm.problems
    assert set(calm.tables["loo"]["variant"]) == {"base", "steeper"} and "cannot tell" in calm.summary
    assert any("data of lighter" in note for note in calm.notes)


@pytest.mark.parametrize("fault", [None, "drift", "unreported"])
def test_retro_shows_a_drift_and_unreported_catch_and_is_quiet_without(stock, quick, fault):
    settings, tables = stock(fault)
    # Without estimated year classes the model is too stiff to be revised by new data, whatever is wrong with them.
    settings["recruitment"]["deviations"] = {"years": [2001, 2019], "sigma_r": 0.4}
    check = baranov.retro(baranov.from_frames(settings, **tables), 3, **quick | BRIEF)
    rho = check.table.set_index("quantity")["rho"]["ssb"]
    assert list(check.tables["hindcast"]["year"]) == [2018, 2019, 2020]
    assert (check.passed is False) == (rho > 0.2) == (fault is not None)
    assert fault or rho > -0.15


def test_a_peel_predicts_the_index_from_its_own_last_numbers(assess):
    peeled, ahead = peel(assess(), 2)
    fit = baranov.fit(peeled, chains=1, draws=200, tune=200, progress=False)
    draws = fit.draws()
    expected = np.median(draws["survey_catchability"] * draws["exploitable_biomass"][:, -1, 0])
    assert predictions(fit, ahead).set_index("year")["predicted"][2019] == pytest.approx(expected)


def test_a_profile_is_the_mode_of_the_rest_and_its_parts_add_up(assess):
    values = [9700.0, 10_000.0, 10_600.0]
    check = baranov.profile(assess(), "recruitment.b0", values, workers=1)
    compiled = CompiledModel(baranov.build_model(assess()))
    assert compiled.places["b0"] == slice(0, 1)

    def lowest(b0):
        def objective(rest):
            logp, gradient = compiled.log_density(np.append(np.log(b0), rest), jacobian=False)
            return -logp, -gradient[1:]

        return minimize(objective, compiled.start[1:], jac=True).fun

    plain = np.array([lowest(b0) for b0 in values])
    np.testing.assert_allclose(check.table["total"], plain - plain.min(), atol=0.02)
    # What the data and priors leave is the penalty of a stock too small for its catch, and nothing else.
    assert list(check.table["deviations and penalties"] > 1e-8) == [True, False, False]
    assert check.name == "profile b0"


def test_a_profile_shows_the_conflict_that_a_drift_makes_and_is_quiet_without(assess):
    clean, drifting = (baranov.profile(assess(fault), "ssb[2021]", workers=1) for fault in (None, "drift"))
    assert clean.passed
    assert drifting.passed is False and "survey_index at least" in drifting.summary


def test_a_fixed_value_is_profiled_by_its_name_and_a_faulty_name_is_refused(stock, assess):
    check = baranov.profile(assess(), "steepness", [0.6, 0.75, 0.9, 1.2], workers=1)
    settings, tables = stock()
    modes = []
    for steepness in (0.6, 0.75, 0.9):
        settings["recruitment"]["steepness"] = steepness
        modes.append(baranov.mode(baranov.from_frames(settings, **tables)).log_posterior)
    np.testing.assert_allclose(check.table["total"], max(modes) - np.array(modes), atol=1e-6)
    assert "steepness = 1.2 failed" in check.problems[0]
    for name, message in {"b00": "Did you mean 'b0'", "ssb": r"as in 'ssb\[2001\]'", "fleets.trawl": "not one"}.items():
        with pytest.raises(baranov.InputError, match=message):
            baranov.profile(assess(), name, workers=1)
    settings["indices"]["survey"]["process_cv"] = 0.0
    with pytest.raises(baranov.InputError, match="fixed at zero"):
        baranov.profile(baranov.from_frames(settings, **tables), "indices.survey.process_cv", workers=1)


def test_a_grid_is_the_weighted_mixture_of_its_cells_and_names_those_that_fail(stock, quick, monkeypatch):
    settings, tables = stock()
    settings["projection"] |= {"kobe_matrix": {"catches": [300, 900]}, "scenarios": {"low": {"catch": {"total": 700}}}}
    levels = {
        "low": {"recruitment": {"steepness": 0.6}, "weight": 1},
        "high": {"recruitment": {"steepness": 0.95}, "weight": 3},
        "impossible": {"recruitment": {"b0": 10.0}, "weight": 1},
    }
    futures = []
    project = grid.project_from
    monkeypatch.setattr(
        grid, "project_from", lambda *given, **more: futures.append(project(*given, **more)) or futures[-1]
    )
    check = baranov.grid(baranov.from_frames(settings, **tables), {"h": levels}, **quick | {"chains": 1, "draws": 1000})

    copies = [futures[0], *[futures[1]] * 3]
    ssb = np.concatenate([future.outcomes["low"].ssb for future in copies])
    b_msy = np.concatenate([future.fit.stock.reference_points.b_msy for future in copies])
    risk, status = check.table, check.tables["status"].set_index("quantity")
    np.testing.assert_allclose(risk["p_below_bmsy"], (ssb < b_msy[:, None]).mean(axis=0), atol=1e-12)
    for name, level in {"median": 0.5, "lower": 0.025, "upper": 0.975}.items():
        np.testing.assert_allclose(risk[f"ssb_{name}"], np.quantile(ssb, level, axis=0), rtol=0.01)
        assert status[name]["b_msy"] == pytest.approx(np.quantile(b_msy, level), rel=0.001)
    matrices = [future.kobe_table() for future in copies]
    pd.testing.assert_frame_equal(check.tables["kobe_matrix"], sum(matrices) / 4, check_dtype=False)

    # One chain has no R-hat.
    assert list(check.tables["cells"]["state"]) == ["did not converge", "did not converge", "failed"]
    assert [problem.split("'")[1] for problem in check.problems] == ["h low", "h high", "h impossible"]
    assert "failed are not in the pool: 1, with 20% of the weight" in check.summary
    assert risk["weight_pooled"][0] == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("change", "message"), [({"projection": {"years": 3}}, "cannot be pooled"), ({"harvst": 1}, "unknown key")]
)
def test_a_grid_that_cannot_be_pooled_is_refused_before_any_fit(assess, monkeypatch, change, message):
    monkeypatch.delattr(summaries, "quiet_fit")
    with pytest.raises(baranov.InputError, match=message):
        baranov.grid(assess(), {"axis": {"base": {}, "other": change}}, workers=1)


def test_coverage_counts_central_ranks():
    ranks = pd.DataFrame({"quantity": "x", "truth": 2.0, "median": 3.0, "rank": (np.arange(200) + 0.5) / 200})
    [row] = calibration.coverage(ranks).itertuples()
    assert (row.coverage_50, row.coverage_80, row.coverage_95, row.median_relative_error) == (0.5, 0.8, 0.95, 0.5)
    assert row.p_coverage_95 == pytest.approx(stats.binomtest(190, 200, 0.95).pvalue) and row.p_uniform > 0.99


@pytest.mark.parametrize("drift", [1.0, 1.04])
def test_calibration_shows_a_drift_that_the_model_lacks_and_is_quiet_without(assess, quick, monkeypatch, drift):
    replicate = calibration.replicate

    def drifting(series, truth, rng):
        factor = drift ** (series.years - 2001) if series.variable == "survey_index" else 1
        return replicate(series, truth, rng) * factor

    monkeypatch.setattr(calibration, "replicate", drifting)
    check = baranov.calibrate(assess(), 20, **quick | BRIEF)
    assert check.passed is (drift == 1)
    assert {"b0", "trawl_a50", "depletion", "log_likelihood"} <= set(check.table["quantity"])


@pytest.mark.long
@pytest.mark.parametrize(("kind", "simulations"), [("age", 200), ("length", 100)])
def test_the_small_models_are_calibrated(kind, simulations):
    check = baranov.calibrate(baranov.load(ROOT / f"case_studies/calibration/{kind}.toml"), simulations)
    assert check.passed and (check.tables["fits"]["state"] != "failed").all()


def test_a_profile_reaches_a_mode_that_lies_far_from_the_bulk_of_the_posterior(stock, quick):
    # Each year class's mode is exp(-1.5 sigma^2) and its median exp(-0.5 sigma^2), which a larger B0 makes up for.
    settings, tables = stock()
    settings["recruitment"]["deviations"] = {"years": [2001, 2020], "sigma_r": 0.9}
    # Early data would tie B0 to the unfished stock.
    tables |= {name: tables[name].query("year > 2008") for name in ("index", "age_composition")}
    assessment = baranov.from_frames(settings, **tables)
    check = baranov.profile(assessment, "b0", **quick)
    best = check.tables["support"].set_index("component")["best"]["total"]
    assert best == pytest.approx(float(baranov.mode(assessment).values["b0"]), rel=0.03)
    assert "most of the posterior of b0 lies near" in check.notes[0]
