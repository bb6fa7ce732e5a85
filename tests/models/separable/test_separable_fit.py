import json
import shutil

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import tomli_w
from scipy import stats

import baranov
from baranov import InputError
from baranov.models.separable.equations import Inputs
from baranov.models.separable.graph import year_loop
from baranov.models.stock import Harvest
from separable_stocks import simulate_stock


@pytest.fixture(scope="module")
def fit():
    settings, tables, _ = simulate_stock()
    return baranov.fit(baranov.from_frames(settings, **tables), seed=1, chains=2, draws=300, tune=400, progress=False)


def run(stock, harvest, years):
    state = stock.state_at(2015)
    for _ in range(years):
        step = stock.advance(state, np.ones(len(stock.b0)), harvest)
        state = step.state
    return step


@pytest.mark.parametrize("plus_group", [False, True])
def test_the_year_loop_and_its_gradient_match_plain_pytensor(plus_group):
    rng = np.random.default_rng(0)
    inputs = recruits, initial, z = [pt.tensor(shape=shape) for shape in ((5,), (2,), (4, 3))]
    rows = [pt.concatenate([recruits[:1], initial])]
    for year in range(4):
        alive = rows[-1] * pt.exp(-z[year])
        rows.append(pt.stack([recruits[year + 1], alive[0], alive[1] + int(plus_group) * alive[2]]))
    weights, point = (
        (rng.normal(size=(5, 3)), rng.normal(size=(4, 3))),
        [rng.uniform(size=x.type.shape) for x in inputs],
    )
    found = []
    for numbers, survival in (year_loop(Inputs(*inputs, float(plus_group))), (pt.stack(rows), pt.exp(-z))):
        cost = (numbers * weights[0]).sum() + (survival * weights[1]).sum()
        found.append(pytensor.function(inputs, [numbers, *pt.grad(cost, inputs)], mode="FAST_COMPILE")(*point))
    for ours, plain in zip(*found, strict=True):
        np.testing.assert_allclose(ours, plain)


def test_the_log_density_is_the_one_that_the_manual_states():
    settings, tables, _ = simulate_stock()
    settings |= {
        "fishing": {
            "fbar_ages": [2, 4],
            "first_f": {"prior": "lognormal", "mean": 0.4, "cv": 1},
            "selectivity": 0.5,
            "sigma": 0.2,
        },
        "recruitment": {"mean": 9e4, "sigma": 0.6, "initial_numbers": 2e4},
        "catch": {"cv": 0.2},
        "effort": {"cv": 0.3, "catchability": 40.0},
        "surveys": {"trawl": {"cv": 0.4, "catchability": 0.02}},
    }
    model, rng = baranov.build_model(baranov.from_frames(settings, **tables)), np.random.default_rng(0)
    log_f, log_recruits = rng.normal(-1, 0.2, 14), rng.normal(11, 0.5, 16)

    def density(observed, mean, cv):
        sigma = np.sqrt(np.log1p(cv**2))
        return stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2)).logpdf(observed).sum()

    total = density(0.3, 0.4, 1) + stats.norm(0, 0.2).logpdf(np.diff([np.log(0.3), *log_f])).sum()
    total += stats.norm(np.log(9e4) - 0.18, 0.6).logpdf(log_recruits).sum()
    numbers, m = np.full(6, 2e4), tables["biology"]["natural_mortality"][:6].to_numpy()
    for year, level, log_r in zip(
        range(2000, 2016), np.exp([np.log(0.3), *log_f, log_f[-1]]), log_recruits, strict=True
    ):
        numbers[0], f = np.exp(log_r), level * np.array([0.5, 0.5, 1, 0.5, 0.5, 0.5])
        seen = {name: table[table["year"] == year] for name, table in tables.items()}
        present, alive = numbers * np.exp(-0.3 * (f + m)), numbers * np.exp(-f - m)
        total += density(seen["survey_at_age"]["value"], 0.02 * np.array([*present[:2], present[2:].sum()]), 0.4)
        if year < 2015:
            total += density(seen["catch_at_age"]["number"], (numbers - alive) * f / (f + m), 0.2)
            total += density(seen["effort"]["effort"], 40 * f[1:4].mean(), 0.3)
        numbers = np.array([0, *alive[:4], alive[4:].sum()])
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")
    assert logp({"first_f_free__": np.log(0.3), "log_f": log_f, "log_recruits": log_recruits}) == pytest.approx(
        total, rel=1e-7
    )


def test_the_simulated_truth_is_recovered(fit):
    truth, stock = simulate_stock()[2], fit.stock
    for draws, true in ((stock.ssb, truth["ssb"]), (stock.fishing, truth["fbar"][:-1])):
        logs = np.log(draws)
        assert (np.abs(logs.mean(axis=0) - np.log(true)) < 3.5 * logs.std(axis=0)).all()
        assert np.median(logs.std(axis=0)) < 0.15


def test_predictive_draws_scatter_by_the_estimated_cv(fit):
    ratios = fit.idata["posterior_predictive"]["trawl_age_1"] / fit.idata["fitted"]["trawl_age_1_expected"]
    variance = np.log1p(fit.idata["posterior"]["trawl_cv"].sel(trawl_age=1) ** 2)
    assert float(np.log(ratios).var()) == pytest.approx(float(variance.mean()), rel=0.08)


def test_replaying_the_fitted_f_gives_the_fitted_ssb(fit):
    stock = fit.stock
    state, recruits = stock.state_at(2000), fit.draws()["recruits"] / fit.draws()["future_recruits"][:, None]
    for row in range(16):
        step = stock.advance(state, recruits[:, row], Harvest("rate", stock.rates[:, min(row, 14)]))
        np.testing.assert_allclose(step.ssb, stock.ssb[:, row], rtol=1e-9)
        state = step.state


def test_long_projections_settle_at_the_reference_points(fit):
    stock, points = fit.stock, fit.stock.reference_points
    step = run(stock, Harvest("h_msy", np.ones(len(stock.b0))), 150)
    np.testing.assert_allclose([step.ssb, step.catch[:, 0], step.fishing], [points.b_msy, points.msy, points.h_msy])
    np.testing.assert_allclose(run(stock, Harvest("catch", np.zeros(1)), 150).ssb, stock.b0)
    np.testing.assert_allclose(points.b_msy, 0.4 * stock.b0)


def test_the_proxies_match_a_fine_grid(fit):
    stock, peak = fit.stock, np.linspace(0, 3, 30001)
    yields, _ = stock.per_recruit(peak, np.zeros(1))
    fbar, others = peak * fit.draws()["selectivity"][0, 1:4].mean(), stock.reference_points.others
    assert others["f_max"].draws[0] == pytest.approx(fbar[yields.argmax()], abs=2e-4)
    assert others["f_0.1"].draws[0] == pytest.approx(fbar[(np.diff(yields) > 0.1 * yields[1]).sum()], abs=2e-4)


def test_a_catch_is_taken_exactly_or_flagged(fit):
    stock = fit.stock
    step = run(stock, Harvest("catch", np.array([1e4])), 1)
    np.testing.assert_allclose(step.catch, 1e4)
    assert not step.shortfall.any()
    step = run(stock, Harvest("catch", np.array([1e7])), 60)
    assert step.shortfall.all() and (step.ssb < 1e-3 * stock.b0).all()


def test_a_saved_fit_gives_the_same_risk(fit, tmp_path):
    fit.save(tmp_path / "posterior.nc")
    projection = baranov.project(baranov.load_fit(tmp_path / "posterior.nc"))
    pd.testing.assert_frame_equal(projection.risk_table(), baranov.project(fit).risk_table())
    assert np.isfinite(baranov.project(fit, {"randomise_history": True}).risk_table()["ssb_median"]).all()


def test_simulation_keeps_the_layout_and_follows_the_truth():
    settings, tables, _ = simulate_stock()
    settings |= {
        "fishing": {"first_f": 0.3, "selectivity": 0.5},
        "recruitment": {"mean": 9e4, "sigma": 0.6, "initial_numbers": 2e4},
        "catch": {"cv": {"prior": "uniform", "lower": 1e-6, "upper": 2e-6}, "shared_cv": True},
        "effort": {"cv": 1e-6, "catchability": 40.0},
        "surveys": {"trawl": {"cv": 1e-6, "catchability": 0.02}},
    }
    original = baranov.from_frames(settings, **tables)
    simulation = baranov.simulate(original, seed=2)
    for series in simulation.assessment.data.series:
        np.testing.assert_allclose(series.observed, simulation.truth[f"{series.variable}_expected"], rtol=1e-4)
    assert simulation.assessment.data.surveys[0].plus_group and simulation.truth["catch_cv"].ndim == 0
    np.testing.assert_allclose(
        simulation.assessment.data.biology.spawning_weight, original.data.biology.spawning_weight
    )


def test_greenland_cod_converges_and_gives_no_advice_without_weights(command, tmp_path):
    assert command("example", "greenland_cod", tmp_path)[0] == 0
    status, printed = command("run", tmp_path / "assessment.toml", "--out", tmp_path / "out")
    assert status == 0 and "0 divergences" in printed and not (tmp_path / "out/risk.csv").exists()
    history = pd.read_csv(tmp_path / "out/trajectories.csv")
    assert history.notna().all(axis=None)
    # Schumacher's own analysis, in Doubleday's Table 3, has means of 0.242 and 0.578 at ages 6 to 10.
    fbar = history.query("quantity == 'fbar'").set_index("year")["median"]
    assert fbar[[1956, 1962]].tolist() == pytest.approx([0.242, 0.578], rel=0.25)
    with pytest.raises(InputError, match="stock_weight_kg and maturity"):
        baranov.project(baranov.load_fit(tmp_path / "out/posterior.nc"))


@pytest.mark.long
def test_north_sea_cod_converges_and_is_near_sam(command, public_data, tmp_path):
    assert command("example", "north_sea_cod", tmp_path)[0] == 0
    shutil.copytree(public_data / "cod_north_sea/raw", tmp_path / "data")
    assert command("run", tmp_path / "assessment.toml", "--out", tmp_path / "out")[0] == 0
    assert json.loads((tmp_path / "out/run.json").read_text())["converged"]
    assert "F_MSY is taken as F40%" in (tmp_path / "out/report.html").read_text()
    ours = pd.read_csv(tmp_path / "out/trajectories.csv").pivot(index="year", columns="quantity", values="median")
    sam = pd.read_csv(public_data / "cod_north_sea/reference_sam.csv", index_col="year")
    for quantity, column in {"ssb": "ssb_t", "h": "fbar"}.items():
        gaps = (ours[quantity] / sam[column] - 1).abs()
        assert gaps.median() < 0.1 and gaps.max() < 0.3


@pytest.mark.long
def test_intervals_cover_the_truth_over_many_simulated_stocks():
    covered = []
    for seed in range(1, 21):
        settings, tables, truth = simulate_stock(seed)
        assessment = baranov.from_frames(settings, **tables)
        stock = baranov.fit(assessment, chains=1, draws=400, tune=400, progress=False).stock
        draws, true = np.hstack([stock.ssb, stock.fishing]), np.hstack([truth["ssb"], truth["fbar"][:-1]])
        lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
        covered.append((lower < true) & (true < upper))
    print(f"Coverage: {np.mean(covered):.3f}")
    assert 0.88 < np.mean(covered) < 0.995


def test_it_is_a_plain_pymc_model_with_every_option_turned():
    settings, tables, _ = simulate_stock()
    settings |= {
        "ages": [2, 5],
        "plus_group": False,
        "natural_mortality": {"prior": "lognormal", "mean": 0.2, "cv": 0.2},
        "fishing": {"flat_from": 2, "sigma": {"prior": "half_normal", "sd": 0.3}},
        "surveys": {"trawl": {"ages": [2, 2], "years": [2003, 2012]}},
        "reference_points": {"proxy": "F0.1", "recruitment_years": [2005, 2014]},
    }
    tables["biology"] = tables["biology"].drop(columns="natural_mortality")
    assessment = baranov.from_frames(settings, **tables)
    model, rng = baranov.build_model(assessment), np.random.default_rng(0)
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(model.initial_point()))
    with model:
        prior = pm.sample_prior_predictive(5, random_seed=rng, compile_kwargs={"mode": "FAST_COMPILE"})
    assert prior["prior_predictive"]["catch"].shape == (1, 5, 60)
    draws = {name: values.to_numpy()[0] for name, values in prior["prior"].items()}
    stock = assessment.stock(draws)
    step = run(stock, Harvest("rate", stock.rates[:, -1]), 1)
    assert not step.shortfall.all()
    np.testing.assert_allclose(step.ssb[~step.shortfall], stock.ssb[~step.shortfall, -1])
    np.testing.assert_allclose(run(stock, Harvest("rate", np.zeros((5, 1))), 40).ssb, stock.b0)


def test_evaluate_repeats_the_mode_when_the_mean_recruitment_is_fixed(command, tmp_path):
    settings, tables, _ = simulate_stock()
    settings |= {"recruitment": {"mean": 1e5}, "data": {name: f"{name}.csv" for name in tables}}
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    (file := tmp_path / "assessment.toml").write_text(tomli_w.dumps(settings))
    command("mode", file, "--out", tmp_path / "mode")
    found = baranov.evaluate(baranov.load(file), tmp_path / "mode/mode.csv").status.set_index("quantity")["value"]
    mode = pd.read_csv(tmp_path / "mode/mode.csv", index_col="quantity")["value"]
    assert found["b0"] == pytest.approx(mode["b0"], rel=1e-4)


def test_a_survey_cannot_take_the_name_of_a_result():
    settings, tables, _ = simulate_stock()
    settings["surveys"], tables["survey_at_age"]["index"] = {"recruits": {}}, "recruits"
    with pytest.raises(InputError, match="Rename the survey"):
        baranov.from_frames(settings, **tables)
