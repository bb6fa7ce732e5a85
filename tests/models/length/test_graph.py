"""The whole log density against the documentation's model, written out in NumPy with F as its parameter."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import baranov
from length_stocks import (
    CATCH,
    LOWER,
    MIDDLE,
    WEIGHT,
    YEARS,
    draw_stock,
    lengths_table,
    logistic,
    peaked,
    plain_growth,
    plain_recruit_sizes,
    small_stock,
)

PLAIN = {"mode": "FAST_COMPILE"}
FISHED = CATCH > 0
RELATIVE_M, RELATIVE_I = np.linspace(3, 1, 9), np.linspace(0, 4, 9)
FACTOR, CATCH_WEIGHTS = np.linspace(0.9, 1.1, 10), np.linspace(1, 2, 10)
DAYS, FREEDOM, WEIGHTS = np.linspace(100, 280, 10), np.tile([0, 4], 5), np.linspace(0.5, 1.5, 10)
DISCARDS = np.where(YEARS < 2006, 0.5 * CATCH, 12)
TOTAL = CATCH + 0.25 * DISCARDS
VALUES = {"dredge": 20.0, "video": 3.0, "clappers": 0.5, "lpue": 8.0}


def full_stock():
    """Every feature at once."""
    settings, tables = small_stock()
    settings["growth"] |= {"form": "fitted", "weight": 0.5}
    settings["natural_mortality"]["deviations"] = {"kind": "random_walk", "sd": 0.1}
    settings["initial"] = {"abundance": 9e7, "fishing_mortality": 0.1, "deviations": {"sd": 0.2}}
    settings["spawning"]["time"] = 0.4
    settings["fishing"] |= {"deviations": {"kind": "random_walk", "sd": 0.7}, "maximum": 0.15, "penalty": 50}
    settings["fleets"]["boats"] |= {
        "selectivity_from": {"2007": {"form": "logistic", "l50": 95, "slope": 0.2}},
        "composition": {"sample_size": 40, "weight": 0.5, "lengths": [67, 112], "minus_group": True},
        "catch_weight": 2,
        "discard_mortality": 0.25,
        "incidental_mortality": 0.1,
        "length_weight": {"a": 1.2e-5, "b": 3, "length_unit": "cm", "weight_unit": "kg"},
    }
    gear = {"stock_area": 1e6, "swept_area": 0.25, "units": 2, "efficiency": {"prior": "beta", "mean": 0.4, "cv": 0.2}}
    settings["indices"] = {
        "dredge": {
            "measures": "numbers",
            "selectivity": {"form": "logistic", "l50": 50, "slope": 0.1},
            "cv": 0.2,
            "extra_sd": 0.1,
            "weight": 2,
            "gear": gear,
            "composition": {"sample_size": 30, "lengths": [50, 100], "plus_group": False},
        },
        "video": {"measures": "biomass", "selectivity": "boats", "day": 73, "sd": 0.3, "catchability": 0.005},
        "clappers": {
            "measures": "dead",
            "selectivity": "dredge",
            "day": 219,
            "duration": 146,
            "cv": 0.4,
            "catchability": 1e-7,
            "composition": {"sample_size": 20, "measurement_error": {"cv": 0.08, "bins": 1}},
        },
        "lpue": {"measures": "lpue", "selectivity": "boats", "cv": 0.2, "catchability": 1e6, "saturation": 4e7},
    }
    tables["catch"] = tables["catch"].assign(
        discard_ratio=np.where(YEARS < 2006, 0.5, np.nan),
        discard_t=np.where(YEARS < 2006, np.nan, 12),
        weight_factor=FACTOR,
        likelihood_weight=CATCH_WEIGHTS,
    )
    index = {name: pd.DataFrame({"year": YEARS, "index": name, "value": level}) for name, level in VALUES.items()}
    index["dredge"] = index["dredge"].assign(day=DAYS, degrees_of_freedom=FREEDOM, likelihood_weight=WEIGHTS)
    index["video"].loc[[0, 4], "value"] = np.nan
    tables["index"] = pd.concat(index.values())
    bins = {"boats": np.arange(52, 128, 15), "dredge": LOWER, "clappers": LOWER}
    tables["length_composition"] = pd.concat(lengths_table(name, lengths) for name, lengths in bins.items())
    tables["biology"] = pd.DataFrame(
        {"length": LOWER, "relative_natural_mortality": RELATIVE_M, "relative_incidental_mortality": RELATIVE_I}
    )
    tables["growth_increments"] = pd.DataFrame(
        {"from_length": [43, 43, 75], "to_length": [62, 77, 91], "number": [6, 4, 8]}
    )
    return settings, tables


@pytest.fixture(scope="module")
def fitted():
    settings, tables = full_stock()
    model = baranov.build_model(baranov.from_frames(settings, **tables))
    rng = np.random.default_rng(3)
    point = {name: x + rng.normal(0, 0.7, x.shape) for name, x in model.initial_point().items()}
    named = [*model.free_RVs, *model.deterministics, *model.potentials]
    evaluate = model.compile_fn(model.replace_rvs_by_values(named), inputs=model.value_vars, **PLAIN)

    def values(at):
        return dict(zip((variable.name for variable in named), evaluate(at), strict=True))

    return model, point, values, tables


def plain_population(values):
    f, growth, sizes = values["fishing_mortality"], plain_growth(), plain_recruit_sizes()
    m = np.outer(0.2 * np.exp(0.1 * np.cumsum(values["natural_mortality_deviate"])), RELATIVE_M / 2)
    s = np.array([peaked(logistic(80, 0.15) if year < 2007 else logistic(95, 0.2)) for year in YEARS])
    incidental = 0.1 * RELATIVE_I / 2
    z = m + f[:, None] * (s + incidental)
    first = np.linalg.solve(np.eye(9) - growth.T * np.exp(-m[0] - 0.1 * (s[0] + incidental)), sizes)
    first *= np.exp(0.2 * values["initial_deviate"])
    numbers = [9e7 * first / first.sum()]
    for y, deviate in enumerate(values["recruitment_deviate"]):
        numbers.append(growth.T @ (numbers[y] * np.exp(-z[y])) + 2e7 * np.exp(0.5 * deviate) * sizes)
    return np.array(numbers), z, m, s


def multinomial(counts, expected, size):
    counts = size * counts / counts.sum(axis=1, keepdims=True)
    terms = special.xlogy(counts, expected / expected.sum(axis=1, keepdims=True)) - special.gammaln(counts + 1)
    return special.gammaln(counts.sum(axis=1) + 1) + terms.sum(axis=1)


def plain_likelihoods(values, tables):
    n, z, m, s = plain_population(values)
    mean, caught_weight, dredge = n * (1 - np.exp(-z)) / z, 1.2 * WEIGHT, peaked(logistic(50, 0.1))
    catch = (FACTOR * values["fishing_mortality"] * ((s * mean) @ caught_weight))[FISHED]
    seen = dredge * n * np.exp(-z * DAYS[:, None] / 365)
    dead = dredge * m / z * n * (np.exp(-0.2 * z) - np.exp(-0.6 * z))
    sigma = np.sqrt(np.log(1 + 0.2**2) + 0.1**2)
    error = np.log(20 / (values["dredge_efficiency"] * 0.25 * 2 / 1e6 * seen.sum(axis=1))) / sigma
    robust = np.where(FREEDOM > 0, stats.t(4).logpdf(error), stats.norm.logpdf(error)) - np.log(20 * sigma)
    lpue = 1e6 * ((s * mean) @ caught_weight) / np.hypot(4e7, (s * mean).sum(axis=1))
    counts = {
        name: rows.pivot(index="year", columns="length", values="number").to_numpy()
        for name, rows in tables["length_composition"].groupby("source")
    }
    boats = counts["boats"]
    pooled = np.column_stack([boats[:, :2].sum(axis=1), boats[:, 2:4], boats[:, 4:].sum(axis=1)])
    millimetres = np.repeat(s * mean, 10, axis=1)
    prorated = np.add.reduceat(millimetres, [0, 42, 57, 72], axis=1)
    errors = np.array(
        [np.diff(stats.norm(x, 0.08 * x).cdf(np.clip(np.append(LOWER, np.inf), x - 15, x + 15))) for x in MIDDLE]
    )
    marks = np.zeros((2, 9))
    marks[0, 2], marks[0, 3], marks[1, 5] = 6, 4, 8
    video = 0.005 * (s * n * np.exp(-0.2 * z)) @ WEIGHT
    return {
        "boats_catch": 2 * CATCH_WEIGHTS[FISHED] * stats.norm(catch, 0.05 * catch).logpdf(TOTAL[FISHED]),
        "dredge_index": 2 * WEIGHTS * robust,
        "video_index": stats.lognorm(0.3, scale=np.delete(video, [0, 4])).logpdf(3),
        "clappers_index": stats.lognorm(np.sqrt(np.log(1.16)), scale=1e-7 * dead.sum(axis=1)).logpdf(0.5),
        "lpue_index": stats.norm(lpue, 0.2 * lpue).logpdf(8),
        "boats_length_composition": multinomial(pooled, prorated, 20),
        "dredge_length_composition": multinomial(counts["dredge"][:, 1:7], seen[:, 1:7], 30),
        "clappers_length_composition": multinomial(counts["clappers"], dead @ (errors.T / errors.sum(axis=1)).T, 20),
        "growth_length_composition": multinomial(marks, plain_growth()[[0, 3]], np.array([[5], [4]])),
    }


def test_the_population_follows_the_documented_equations(fitted):
    _, point, evaluate, _ = fitted
    values = evaluate(point)
    numbers, z, *_ = plain_population(values)
    np.testing.assert_allclose(values["numbers"][:-1], numbers, rtol=1e-7)
    np.testing.assert_allclose(values["ssb"][:-1], (numbers * np.exp(-0.4 * z) * logistic(70, 0.1)) @ WEIGHT, rtol=1e-7)
    assert (values["fishing_mortality"][~FISHED] == 0).all()


def test_every_likelihood_matches_scipy(fitted):
    model, point, evaluate, tables = fitted
    wanted = plain_likelihoods(evaluate(point), tables)
    assert set(wanted) == {rv.name for rv in model.observed_RVs}
    terms = model.compile_fn(model.logp(model.observed_RVs, sum=False), inputs=model.value_vars, **PLAIN)(point)
    for rv, term in zip(model.observed_RVs, terms, strict=True):
        np.testing.assert_allclose(term, wanted[rv.name], rtol=1e-6, atol=1e-5, err_msg=rv.name)


def test_the_latent_catch_leaves_the_prior_of_f_as_declared(fitted):
    """The sampled density is that of the model in ln F, times a Jacobian that is found here by differences."""
    model, point, evaluate, tables = fitted
    values = evaluate(point)
    f, e = values["fishing_mortality"][FISHED], values["dredge_efficiency"]
    deviations, gaps = np.log(f / 0.3), np.diff(YEARS[FISHED], prepend=2000)
    over = f[f > 0.15]
    assert len(over)
    prior = stats.norm(0, 0.7 * np.sqrt(gaps)).logpdf(np.diff(deviations, prepend=0)).sum()
    prior -= 50 * ((over - 0.15) ** 2 + np.log(over / 0.15) ** 2).sum()
    prior += sum(stats.norm.logpdf(x).sum() for name, x in point.items() if name.endswith("_deviate"))
    prior += stats.beta(14.6, 21.9).logpdf(e) + np.log(e * (1 - e))

    def log_f(step):
        return np.log(evaluate(point | {"latent_catch": point["latent_catch"] + step})["fishing_mortality"][FISHED])

    jacobian = np.linalg.slogdet([(log_f(step) - log_f(-step)) / 2e-4 for step in 1e-4 * np.eye(len(f))])[1]
    likelihood = sum(terms.sum() for terms in plain_likelihoods(values, tables).values())
    assert values["fishing_jacobian"] == pytest.approx(jacobian, abs=1e-6)
    assert model.compile_logp(**PLAIN)(point) == pytest.approx(prior + jacobian + likelihood, abs=1e-4)


def test_pymc_can_draw_every_observation(fitted):
    model = fitted[0]
    with pytest.warns(UserWarning, match="Potentials"):
        drawn = pm.sample_prior_predictive(30, model=model, random_seed=1, compile_kwargs=PLAIN)
    assert all(np.isfinite(values).all() for values in drawn["prior_predictive"].values())
    ratio = drawn["prior_predictive"]["boats_catch"] / drawn["prior"]["boats_catch_expected"]
    assert float(ratio.std()) == pytest.approx(0.05, rel=0.2)


def test_a_given_first_year_is_its_abundance_times_its_proportions():
    settings, tables = small_stock()
    settings["initial"] = {"composition": "given", "abundance": 9e7}
    tables["biology"] = pd.DataFrame({"length": LOWER, "initial_proportion": np.arange(1, 10)})
    np.testing.assert_allclose(draw_stock(settings, tables)[1]["numbers"][0, 0], 9e7 * np.arange(1, 10) / 45)


@pytest.mark.parametrize("curve", [{}, {"steepness": 0.6, "lag": 2}, {"steepness": 1, "lag": 1}])
def test_an_unfished_stock_without_deviations_stays_as_it_is(curve):
    settings, tables = small_stock()
    del settings["recruitment"]["deviations"], settings["reference_points"]
    settings["recruitment"] |= curve
    tables["catch"]["catch_t"] = [0] * 9 + [50]
    _, values, stock = draw_stock(settings, tables)
    np.testing.assert_allclose(values["numbers"][0, :-1] / values["numbers"][0, 0], 1, rtol=1e-12)
    np.testing.assert_allclose(values["ssb"][0, :-1], stock.b0[0], rtol=1e-12)
