"""Coordinates that follow a ridge give the same posterior as the plain ones, and so keep the declared priors."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from scipy.special import logit

import baranov
import length_stocks
import stocks
from baranov.components.parameters import named_data, parameter
from baranov.components.transforms import Bent, Bounded
from baranov.config.priors import Prior
from baranov.engine.compiled import CompiledModel
from baranov.inference.bending import rebend
from baranov.inference.optimise import compile_and_search, values_at
from baranov.inference.shearing import reshear
from baranov.models.age import coordinates as age_coordinates
from baranov.models.length import graph as length_graph
from cpue_stocks import cpue_stock

WIDE = {"prior": "log_uniform", "lower": 1e3, "upper": 1e11}


def plain_coordinate(value):
    return logit(np.log(value / WIDE["lower"]) / np.log(WIDE["upper"] / WIDE["lower"]))


def age_stock():
    settings, tables = stocks.small_stock(first_age=1)
    settings["recruitment"] = {
        "b0": WIDE,
        "steepness": stocks.uniform(0.5, 1),
        "deviations": {"years": [2002, 2020], "sigma_r": 0.4},
    }
    settings["fleets"]["trawl"] = {"selectivity": {"form": "logistic", "a50": stocks.uniform(2, 5), "ato95": 1.5}}
    tables["index"]["value"] = np.linspace(80, 25, 20)
    del tables["age_composition"]
    return baranov.from_frames(settings, **tables)


def length_stock(**initial):
    """Its lengths start in its fifth year."""
    settings, tables = length_stocks.small_stock()
    settings["recruitment"] |= {"median": WIDE, "steepness": 0.8, "lag": 1}
    del settings["reference_points"]
    settings["natural_mortality"]["rate"] = stocks.uniform(0.1, 0.3)
    settings["growth"]["k"] = stocks.uniform(0.3, 0.5)
    settings["initial"] |= initial
    settings["fleets"]["boats"]["selectivity"]["l50"] = stocks.uniform(70, 90)
    settings["indices"]["survey"] = {
        "measures": "numbers",
        "selectivity": {"form": "flat"},
        "day": 100,
        "cv": 0.1,
        "catchability": 1,
        "composition": {"sample_size": 20},
    }
    years = length_stocks.YEARS[4:]
    tables["index"] = pd.DataFrame({"year": years, "index": "survey", "value": 5e8})
    tables["length_composition"] = length_stocks.lengths_table("survey", length_stocks.LOWER, years)
    return baranov.from_frames(settings, **tables)


@pytest.mark.parametrize(
    ("name", "stock", "graph", "choice"),
    [
        ("b0", age_stock, age_coordinates, "_follows_the_wall"),
        ("recruitment_median", length_stock, length_graph, "_declared_late"),
        ("initial_abundance", lambda: length_stock(abundance=WIDE), length_graph, "_declared_late"),
    ],
    ids=["b0", "recruitment", "first stock"],
)
def test_the_density_is_the_plain_one_after_a_change_of_variables(monkeypatch, name, stock, graph, choice):
    assessment = stock()
    ours = CompiledModel(baranov.build_model(assessment))
    if name == "initial_abundance":
        ours.set_data(f"{name}_slopes", -1e-8 * np.arange(1, 5))
    monkeypatch.setattr(graph, choice, lambda _: None)
    plain = CompiledModel(baranov.build_model(assessment))
    assert list(ours.places) != list(plain.places)

    def as_plain(x):
        y = np.empty_like(x)
        for variable, place in plain.places.items():
            y[place] = x[ours.places[variable]]
        y[plain.places[name]] = plain_coordinate(values_at(ours, x)[name])
        return y

    rng, steps = np.random.default_rng(0), 1e-5 * np.eye(len(ours.start))
    # From far above the wall to beyond it.
    for drop in (0, 3) if name == "initial_abundance" else (0, 3, 19):
        x = ours.start + rng.normal(0, 0.3, len(ours.start))
        x[ours.places[name]] -= drop
        density, gradient = ours.log_density(x)
        _, log_volume = np.linalg.slogdet([(as_plain(x + step) - as_plain(x - step)) / 2e-5 for step in steps])
        assert density == pytest.approx(plain.log_density(as_plain(x))[0] + log_volume, abs=1e-3)
        slopes = [(ours.log_density(x + step)[0] - ours.log_density(x - step)[0]) / 2e-5 for step in steps]
        np.testing.assert_allclose(gradient, slopes, rtol=1e-3, atol=1e-5 * np.abs(gradient).max())


def test_at_the_wall_the_worst_year_takes_nearly_every_fish():
    compiled = CompiledModel(baranov.build_model(cpue_stock(0, 0.25)))
    worst = []
    for distance in (-3, -6, -9):
        x = compiled.start.copy()
        x[compiled.places["b0"]] = distance
        worst.append(values_at(compiled, x)["uncapped_harvest_rate"].max())
    assert worst == sorted(worst) and worst[0] < 0.5 and 0.8 < worst[-1] < 1.2


def test_setting_the_slopes_leaves_the_optimum_where_it_was():
    assessment = length_stock(abundance={"prior": "lognormal", "mean": 5e8, "cv": 1})
    compiled, optima = compile_and_search(assessment, baranov.build_model(assessment))
    before = values_at(compiled, optima[0])["initial_abundance"], compiled.log_density(optima[0])[0]
    moved = reshear(compiled, optima)[0]
    assert not np.allclose(moved, optima[0])
    assert (values_at(compiled, moved)["initial_abundance"], compiled.log_density(moved)[0]) == pytest.approx(before)


def ridge(width, curvature):
    """m is standard normal, and two sizes lie within `width` of m + curvature m^2."""
    prior = Prior(prior="normal", mean=0, sd=1)
    with pm.Model() as model:
        shape = named_data("m_bend", Bent.STRAIGHT)
        m = parameter("m", prior, start=0.0, anchor=shape, transform=Bent(Bounded(prior)))
        pm.Normal("sizes", m + curvature * m**2, width, shape=2)
    compiled = CompiledModel(model)
    rebend(compiled, np.zeros(3))
    return compiled


@pytest.mark.parametrize("curvature", [0.03, -0.02])
def test_a_bent_coordinate_makes_a_narrow_ridge_straight_and_keeps_the_prior(curvature):
    compiled, u = ridge(0.02, curvature), np.linspace(-8, 8, 801)
    m = compiled.derive(np.column_stack([u, u, u]), ["m"])["m"]
    sizes, near = m + curvature * m**2, abs(u) <= 2
    assert abs(sizes - u)[near].max() < 0.2 * abs(curvature) * 2**2
    on_ridge = np.array([compiled.log_density(x)[0] for x in np.column_stack([u, sizes, sizes])])
    wanted = stats.norm.logpdf(m) + np.log(np.gradient(m, u)) + 2 * stats.norm.logpdf(0, 0, 0.02)
    np.testing.assert_allclose(on_ridge[1:-1], wanted[1:-1], atol=1e-4)


def test_a_wide_ridge_is_left_alone():
    assert ridge(2.0, 0.03).derive(np.full((1, 3), 2.0), ["m"])["m"] == pytest.approx(2)


def test_a_bent_coordinate_can_be_undone():
    transform, inputs = Bent(Bounded(Prior(prior="uniform", lower=0, upper=1))), (None, np.array([0.5, 2, -0.6]))
    values = np.array([0.01, 0.3, 0.9])
    back = transform.backward(transform.forward(values, *inputs), *inputs)
    np.testing.assert_allclose(back.eval(mode="FAST_COMPILE"), values)


def test_pymc_gives_the_same_density_beside_the_wall():
    model = baranov.build_model(age_stock())
    compiled = CompiledModel(model)
    evaluate = model.compile_fn([model.logp(), model.dlogp()], inputs=model.value_vars, mode="FAST_COMPILE")
    for theirs, ours in zip(evaluate(model.initial_point()), compiled.log_density(compiled.start), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-7)
