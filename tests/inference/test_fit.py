import numpy as np
import pymc as pm
import pytest
import xarray as xr
from numba.core import event
from scipy import stats

import baranov
from baranov.checks.cautions import cautions
from baranov.engine.compiled import CompiledModel
from baranov.inference.optimise import chain_starts, compile_and_search
from stocks import ROOT, log_densities, small_stock, uniform


def as_point(model, x):
    start = model.initial_point()
    pieces = np.split(x, np.cumsum([np.size(value) for value in start.values()])[:-1])
    return {name: piece.reshape(np.shape(start[name])) for name, piece in zip(start, pieces, strict=True)}


def test_the_compiled_density_is_pymcs_own(demo):
    model = baranov.build_model(demo)
    compiled = CompiledModel(model)
    x = compiled.start + np.random.default_rng(0).normal(0, 0.5, len(compiled.start))
    for jacobian in (True, False):
        outputs = [model.logp(jacobian=jacobian), model.dlogp(model.free_RVs, jacobian=jacobian)]
        logp, gradient = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")(as_point(model, x))
        ours = compiled.log_density(x, jacobian=jacobian)
        assert ours[0] == pytest.approx(logp, rel=1e-12)
        np.testing.assert_allclose(ours[1], gradient, rtol=1e-7, atol=1e-8)
    assert compiled.log_density(x * np.nan)[0] == -np.inf


def test_other_data_and_fixed_values_reuse_the_code_and_give_their_own_density(demo):
    settings = demo.data.settings.model_dump(exclude_none=True, exclude={"data"})
    settings["recruitment"]["steepness"] = 0.65
    settings["fleets"]["longline"]["composition"]["sample_size"] = 33.3
    tables = {name: table.frame.copy() for name, table in demo.data.context.tables.items()}
    tables["index"]["value"] **= 1.1
    tables["biology"]["natural_mortality"] *= 0.9
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    first = CompiledModel(baranov.build_model(demo))
    with event.install_recorder("numba:compile") as compiling:
        second = CompiledModel(model)
    assert not compiling.buffer
    expected = model.compile_logp(mode="FAST_COMPILE")(as_point(model, second.start))
    assert second.log_density(second.start)[0] == pytest.approx(expected, rel=1e-12)
    assert first.log_density(second.start)[0] != pytest.approx(expected, rel=1e-3)


def test_a_composite_variable_of_the_users_compiles():
    with pm.Model() as model:
        walk = pm.GaussianRandomWalk("walk", sigma=0.5, init_dist=pm.Normal.dist(pm.Normal("origin"), 0.5), steps=1)
        pm.Normal("seen", walk, observed=[0.0, 1.0])
    origin, first, second = x = np.array([0.3, -0.2, 0.9])
    expected = stats.norm.logpdf([origin, first, second, 0, 1], [0, origin, first, first, second], [1, 0.5, 0.5, 1, 1])
    assert CompiledModel(model).log_density(x)[0] == pytest.approx(expected.sum())


def test_the_demo_recovers_its_truth(demo_fit):
    from baranov.models.loading import read_assessment

    truth = baranov.simulate(read_assessment(ROOT / "case_studies/bigeye/truth.toml", to_simulate=True)).truth
    draws = demo_fit.draws()
    pairs = [(draws["ssb"], truth["ssb"]), (draws["selectivity"][:, :, :10], truth["selectivity"][:, :10])]
    for posterior, true in pairs:
        lower, upper = np.quantile(posterior, [0.001, 0.999], axis=0)
        assert ((lower - 1e-9 <= true) & (true <= upper + 1e-9)).all()
    assert demo_fit.converged
    assert all(caution.startswith("Recruitment is taken as constant") for caution in cautions(demo_fit).all)


def test_the_same_seed_gives_the_same_fit_and_another_does_not(demo):
    first, again, other = (baranov.fit(demo, seed=s, draws=20, tune=50, progress=False) for s in (5, 5, 6))
    for group in ("posterior", "posterior_predictive"):
        xr.testing.assert_equal(first.idata[group].to_dataset(), again.idata[group].to_dataset())
    assert not np.allclose(first.idata["posterior"]["b0"], other.idata["posterior"]["b0"])
    assert not first.converged


def test_chains_start_further_apart_than_the_posterior_is_wide(demo, demo_fit):
    compiled, optima = compile_and_search(demo, baranov.build_model(demo))
    first_point = chain_starts(compiled, optima)
    starts = compiled.derive(np.array([first_point(seed) for seed in range(200)]), ["b0"])["b0"]
    assert np.log(starts).std() > 1.3 * np.log(demo_fit.draws()["b0"]).std()


def test_a_saved_fit_needs_no_other_file(demo_fit, tmp_path):
    demo_fit.save(tmp_path / "fit.nc")
    loaded = baranov.load_fit(tmp_path / "fit.nc")
    assert baranov.project(loaded).risk_table().equals(baranov.project(demo_fit).risk_table())
    assert loaded.assessment.notes == demo_fit.assessment.notes
    for ours, original in zip(loaded.assessment.data.series, demo_fit.assessment.data.series, strict=True):
        np.testing.assert_array_equal(ours.observed, original.observed)

    whole = (tmp_path / "fit.nc").read_bytes()
    (tmp_path / "cut.nc").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(baranov.InputError, match="not a whole netCDF"):
        baranov.load_fit(tmp_path / "cut.nc")


def test_without_data_the_posterior_is_the_prior():
    settings, tables = small_stock()
    tables["catch"]["catch_t"] = 0
    settings["reference_points"] = {"catch_shares": {"trawl": 0.5, "line": 0.5}}
    settings["recruitment"] = {
        "b0": {"prior": "log_uniform", "lower": 1e3, "upper": 5e6},
        "steepness": {"prior": "beta", "mean": 0.7, "cv": 0.2, "lower": 0.2},
    }
    settings["fleets"]["trawl"]["selectivity"] = {"form": "free", "ages": [0, 3], "values": uniform(0, 1)}
    settings["fleets"]["line"]["selectivity"]["right"] = uniform(0.05, 500)
    settings["indices"]["survey"]["catchability"] = {"prior": "log_uniform", "lower": 1e-9, "upper": 1}
    assessment = baranov.from_frames(settings, **tables)
    model = baranov.build_model(assessment)
    # The likelihoods go, but every reparameterisation stays, the offset that the index anchors included.
    model.observed_RVs.clear()
    assert {t.name for t in model.rvs_to_transforms.values() if t} == {"free", "shape", "plateau", "offset"}
    fit = baranov.fit(assessment, model=model, seed=1, draws=4000, progress=False)
    for name, prior in assessment.data.priors.items():
        for label, draws in fit.scalars([name]).items():
            thinned = draws.to_numpy()[:, ::20].ravel()
            assert stats.ks_2samp(thinned, prior.quantile(np.linspace(0, 1, 20001))).pvalue > 0.001, label


class TestAwkwardStock:
    """Steepness 1, years without catch, gaps in the index and a fleet without compositions, all at once."""

    @pytest.fixture
    def stock(self):
        settings, tables = small_stock(first_age=1)
        settings["recruitment"]["steepness"] = 1
        tables["catch"].loc[tables["catch"]["year"].isin([2001, 2008]), "catch_t"] = 0
        tables["index"] = tables["index"].drop([2, 3, 11])
        simulation = baranov.simulate(baranov.from_frames(settings, **tables), seed=1)
        settings["recruitment"]["b0"] = {"prior": "log_uniform", "lower": 1e3, "upper": 1e6}
        settings["fleets"]["trawl"]["selectivity"] |= {"a50": uniform(1, 8), "ato95": uniform(0.1, 8)}
        del settings["indices"]["survey"]["catchability"]
        return settings, simulation.tables

    def test_truth_is_recovered(self, stock):
        fit = baranov.fit(baranov.from_frames(stock[0], **stock[1]), seed=1, draws=1000, progress=False)
        assert fit.converged
        for name, true in {"b0": 10_000, "trawl_a50": 3.5, "trawl_ato95": 1.5, "survey_catchability": 0.01}.items():
            draws = fit.draws()[name]
            assert abs(draws.mean() - true) < 3 * draws.std() < 0.5 * true
        assert not baranov.project(fit).status_table().isna().any(axis=None)

    def test_the_mode_is_that_of_the_natural_scale(self, stock):
        assessment = baranov.from_frames(stock[0], **stock[1])
        found = baranov.mode(assessment)
        natural = pm.model.transform.conditioning.remove_value_transforms(baranov.build_model(assessment))
        point = {name: found.values[name].to_numpy() for name in assessment.data.priors}
        evaluate = natural.compile_fn([natural.logp(), natural.dlogp()], inputs=natural.value_vars, mode="FAST_COMPILE")
        logp, gradient = evaluate(point)
        assert found.converged
        assert found.log_posterior == pytest.approx(logp)
        # A Jacobian left in would leave a slope of one in the log of B0.
        assert np.abs(gradient * [point[value.name] for value in natural.value_vars]).max() < 0.01
        assert np.isfinite(log_densities(natural, natural.observed_RVs, point)[0]).all()

    def test_a_catch_that_empties_even_the_largest_stock_is_refused(self, stock):
        stock[1]["catch"]["catch_t"] *= 500
        assessment = baranov.from_frames(stock[0], **stock[1])
        with pytest.raises(baranov.InputError, match="even the largest B0 allowed, 1,000,000 t, cannot yield"):
            baranov.fit(assessment)

    def test_a_bound_that_sets_the_answer_is_reported(self, stock):
        stock[1]["catch"]["catch_t"] /= 12
        fit = baranov.fit(baranov.from_frames(stock[0], **stock[1]), draws=300, tune=300, progress=False)
        assert "b0 reaches its prior's bound of 1000" in cautions(fit).others[0]
