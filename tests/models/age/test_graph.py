"""The PyMC graph against the paper's equations and SciPy's densities."""

import numpy as np
import pytest
from scipy import special, stats

import baranov
from stocks import YEARS, log_densities, plain_history, small_stock, truth_of, uniform


def curves():
    x = np.arange(8)
    trawl = 1 / (1 + 19 ** ((2.5 - x) / 1.5))
    return {"trawl": trawl / trawl.max(), "line": 2.0 ** -(((x - 4) / np.where(x < 4, 2, 3)) ** 2)}


@pytest.mark.parametrize(("first_age", "steepness"), [(0, 0.75), (0, 1), (1, 0.75), (3, 0.6)])
def test_history_follows_the_papers_equations(first_age, steepness):
    settings, tables = small_stock(first_age)
    settings["recruitment"]["steepness"] = steepness
    tables["catch"].loc[tables["catch"]["year"] == 2005, "catch_t"] = 0
    truth = truth_of(settings, tables)
    numbers, ssb = plain_history(settings, tables, curves())
    np.testing.assert_allclose(truth["numbers"], numbers, rtol=1e-10)
    np.testing.assert_allclose(truth["ssb"], ssb, rtol=1e-10)
    assert (truth["harvest_rate"].sel(catch_year=2005) == 0).all()
    assert (np.ptp(truth["recruits"].to_numpy()) < 1e-6) == (steepness == 1)


@pytest.mark.parametrize("first_age", [0, 2])
def test_no_catch_keeps_the_stock_at_b0(first_age):
    settings, tables = small_stock(first_age)
    tables["catch"]["catch_t"] = 0
    settings["reference_points"] = {"catch_shares": {"trawl": 0.5, "line": 0.5}}
    truth = truth_of(settings, tables)
    np.testing.assert_allclose(truth["ssb"], 10_000, rtol=1e-12)
    np.testing.assert_allclose(truth["numbers"], truth["numbers"][[0] * 21], rtol=1e-12)


def test_free_selectivity_is_zero_below_its_ages_level_above_and_peaks_at_one():
    settings, tables = small_stock()
    settings["fleets"]["line"]["selectivity"] = {"form": "free", "ages": [2, 4], "values": [0.1, 0.5, 0.25]}
    curve = truth_of(settings, tables)["selectivity"].sel(curve="line")
    np.testing.assert_allclose(curve, [0, 0, 0.2, 1, 0.5, 0.5, 0.5, 0.5])


@pytest.mark.parametrize("plus_group", [True, False])
def test_likelihoods_are_the_stated_densities(plus_group):
    settings, tables = small_stock()
    rng = np.random.default_rng(0)
    settings["fleets"]["trawl"]["composition"]["plus_group"] = plus_group
    settings["indices"]["survey"]["selectivity"] = {"form": "double_normal", "peak": 4, "left": 2, "right": 3}
    seen = np.array([0, 1, 5, 19])
    tables["index"] = tables["index"].iloc[seen].assign(value=[70.0, 60, 50, 30])
    counts = rng.integers(0, 9, (20, 5))
    tables["age_composition"]["number"] = counts.ravel()
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    index, composition = log_densities(model, model.observed_RVs)

    biology = tables["biology"]
    midyear = plain_history(settings, tables, curves())[0][:-1] * np.exp(-biology["natural_mortality"].to_numpy() / 2)
    mean = 0.01 * (midyear * curves()["line"]) @ biology["weight_kg"] / 1000
    law = stats.lognorm(np.sqrt(np.log(1.01)), scale=mean[seen] / np.sqrt(1.01))
    np.testing.assert_allclose([law.mean(), law.std()], [mean[seen], 0.1 * mean[seen]])
    np.testing.assert_allclose(index, law.logpdf(tables["index"]["value"]))

    caught = midyear * curves()["trawl"]
    binned = np.column_stack([caught[:, 1:5], caught[:, 5:].sum(axis=1) if plus_group else caught[:, 5]])
    fish = 80.5 * counts / counts.sum(axis=1, keepdims=True)
    terms = fish * np.log(binned / binned.sum(axis=1, keepdims=True)) - special.gammaln(fish + 1)
    np.testing.assert_allclose(composition, special.gammaln(81.5) + terms.sum(axis=1))


def test_whole_sample_sizes_give_the_ordinary_multinomial_even_with_an_uncaught_age():
    settings, tables = small_stock()
    settings["fleets"]["trawl"] = {
        "selectivity": {"form": "free", "ages": [2, 3], "values": [0.5, 1]},
        "composition": {"sample_size": 10},
    }
    tables["age_composition"]["number"] = np.tile([0, 4, 3, 0, 3], len(YEARS))
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    expected = truth_of(settings, tables)["trawl_age_composition_expected"]
    [ours] = log_densities(model, [model["trawl_age_composition"]])
    np.testing.assert_allclose(ours, [stats.multinomial.logpmf([0, 4, 3, 0, 3], 10, p) for p in expected.to_numpy()])


def test_a_stock_too_small_for_its_catch_is_penalised_without_nan():
    settings, tables = small_stock()
    settings["recruitment"]["b0"] = {"prior": "log_uniform", "lower": 1e-3, "upper": 1e6}
    settings["fleets"]["line"]["selectivity"] |= {"peak": uniform(0, 500), "left": uniform(0.01, 5)}
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    outputs = [model.potentiallogp, model.logp(), model.dlogp()]
    evaluate = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    results = [evaluate(model.initial_point() | {"b0_free__": np.array(z)}) for z in (3.0, 0.5, 0.0, -9.0)]
    penalties = [result[0] for result in results]
    assert penalties[0] == 0
    assert (np.diff(penalties) < -1000).all()
    # A curve that peaks far beyond the oldest age would underflow to zero everywhere.
    results.append(
        evaluate(model.initial_point() | {"line_peak_free__": np.array(5.0), "line_left_free__": np.array(-9.0)})
    )
    assert all(np.isfinite(value).all() for result in results for value in result)
