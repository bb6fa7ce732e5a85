"""Growth, selectivity, recruit sizes and measurement error against SciPy and the documented formulas."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter
from scipy import stats

import baranov
from baranov.components.at_length import beta_shares, measurement_errors
from baranov.config.priors import Prior
from baranov.curves.selectivity import LengthSelectivity
from baranov.engine.entry_points import run
from baranov.models.length import growth
from baranov.models.length.bins import Bins
from baranov.models.length.coordinates import coordinates
from baranov.models.length.growth_data import increments_to_edges
from length_stocks import LOWER, MIDDLE, draw_stock, logistic, peaked, plain_growth, plain_recruit_sizes, small_stock

BINS = Bins(LOWER, 10.0, "mm")
LENGTHS = np.stack([MIDDLE, MIDDLE - 80])


def increments(least=0.0, most=np.inf):
    return increments_to_edges(BINS, (np.full(len(BINS), least), np.full(len(BINS), most)))


def grown(parameters, lengths, edges):
    return run(growth.forward, [parameters, lengths, edges], [(len(edges),) * 2, (2, len(edges), len(edges))])


def value(tensor):
    return tensor.eval(mode="FAST_COMPILE")


@pytest.mark.parametrize("cv", [0.02, 0.3, 2.5])
@pytest.mark.parametrize("limits", [(0.0, np.inf), (1.5, 33.0)])
def test_gamma_growth_matches_scipy(cv, limits):
    matrix, _ = grown(np.array([124, 0.4, cv, 0.01]), LENGTHS, increments(*limits))
    np.testing.assert_allclose(matrix, plain_growth(124, 0.4, cv, 0.01, *limits), atol=1e-9)


@pytest.mark.parametrize("parameters", [(124, 0.4, 0.3, 0.01), (101, 0.2, 1.5, -0.005)])
def test_the_growth_gradient_matches_finite_differences(parameters):
    x, edges = np.array(parameters), increments(1.0, 42.0)
    weights = np.random.default_rng(0).normal(size=(len(BINS),) * 2)
    matrix, slopes = grown(x, LENGTHS, edges)
    [gradient] = run(growth.reverse, [x, LENGTHS, edges, matrix, slopes, weights, 0 * slopes], [(4,)])
    for step, slope in zip(1e-6 * np.eye(4), gradient, strict=True):
        up, down = (grown(x + sign * step, LENGTHS, edges)[0] for sign in (1, -1))
        assert slope == pytest.approx(((up - down) * weights).sum() / 2e-6, rel=1e-5, abs=1e-7)


@settings(deadline=None, max_examples=300, derandomize=True)
@given(
    st.floats(1, 1e4), st.floats(-12, 5), st.floats(-12, 12), st.floats(-1, 1), st.floats(0, 50), st.floats(0.1, 500)
)
def test_growth_conserves_animals_for_any_parameters(linf, log_k, log_cv, slope, least, span):
    parameters = np.array([linf, np.exp(log_k), np.exp(log_cv), slope])
    matrix, slopes = grown(parameters, LENGTHS, increments(least, least + span))
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-12)
    assert (matrix >= 0).all() and not np.tril(matrix, -1).any() and np.isfinite(slopes).all()


def test_an_empirical_matrix_is_the_share_of_each_starting_bin():
    stated, tables = small_stock()
    stated["growth"] = {"form": "empirical", "linf": 64, "maximum_increment": 60}
    stated["spawning"]["maturity"] = "all"
    rows = [
        (41, 52, 3, 1),
        (49, 75, 1, 1),
        (44, 59, 4, 1),
        (55, 58, 1, 1),
        (50, 90, 3, 1),
        (55, 42, 2, 1),
        (41, 65, 9, 2),
    ]
    records = pd.DataFrame(rows, columns=["from_length", "to_length", "number", "years_at_liberty"])
    assessment = baranov.from_frames(stated, **tables, growth_increments=records)
    np.testing.assert_allclose(assessment.data.growth.matrix, [[0, 7 / 8, 1 / 8], [0, 1 / 4, 3 / 4], [0, 0, 1]])
    assert any("2 of 23 animals end in a smaller bin" in note for note in assessment.notes)
    assert any("9 of 23 animals were not at liberty for one year" in note for note in assessment.notes)


def test_a_supplied_matrix_gives_the_same_stock_as_the_law_that_made_it():
    stated, tables = small_stock()
    _, gamma, stock = draw_stock(stated, tables)
    stated["growth"] = {"form": "matrix", "linf": 124}
    _, supplied, _ = draw_stock(stated, tables | {"growth_matrix": stock.tables()["growth_matrix"]})
    np.testing.assert_allclose(supplied["numbers"], gamma["numbers"], rtol=1e-10)


def test_the_six_forms_of_selectivity():
    rising, falling = 1 / (1 + np.exp(12 - 0.15 * MIDDLE)), 1 - 1 / (1 + np.exp(22 - 0.2 * MIDDLE))
    up, down = {"intercept": 12.0, "slope": 0.15}, {"l50": 110.0, "slope": 0.2}
    cases = [
        ("flat", {}, np.ones(len(MIDDLE))),
        ("logistic", up, rising),
        ("logistic", {"l50": 80.0, "slope": 0.15}, logistic(80, 0.15)),
        ("logistic_floor", up | {"floor": 0.3}, rising * 0.7 + 0.3),
        ("descending", down, falling),
        ("descending_floor", down | {"floor": 0.3}, falling * 0.7 + 0.3),
        ("double_logistic", up | {"falling_intercept": 22.0, "falling_slope": 0.2}, rising * falling),
    ]
    forms = [TypeAdapter(LengthSelectivity).validate_python({"form": name, **keys}) for name, keys, _ in cases]
    curves = [form.at(MIDDLE, form.stated) for form in forms]
    np.testing.assert_allclose(curves, [peaked(case[2]) for case in cases], rtol=1e-12)


@pytest.mark.parametrize(("alpha", "beta", "count"), [(1, 1, 2), (1.05, 6, 3), (2, 3, 3), (12, 1.3, 9), (40, 60, 4)])
def test_recruit_sizes_are_the_beta_law(alpha, beta, count):
    shares = value(beta_shares(pt.constant(np.float64(alpha)), pt.constant(np.float64(beta)), count, len(LOWER)))
    np.testing.assert_allclose(shares, plain_recruit_sizes(alpha, beta, count), atol=1e-5)


def test_measurement_errors_are_a_truncated_normal_for_each_true_length():
    matrix = value(measurement_errors(pt.constant(np.float64(0.1)), LOWER, 10.0, 2))
    for row, length in zip(matrix, MIDDLE, strict=True):
        sd = 0.1 * length
        law = stats.truncnorm(max(-25, 40 - length) / sd, 25 / sd, length, sd)
        np.testing.assert_allclose(row, np.diff(law.cdf(np.append(LOWER, np.inf))), atol=1e-12)


@pytest.mark.parametrize("name", ["natural_mortality_rate", "recruit_size_alpha", "growth_k"])
def test_the_samplers_coordinates_have_their_exact_jacobians(name):
    transform = coordinates(name, Prior(prior="lognormal", mean=3.0, cv=1.0, lower=1.0))
    z = pt.constant(np.linspace(-4, 2, 7))
    slope = (value(transform.backward(z + np.float64(1e-5))) - value(transform.backward(z - np.float64(1e-5)))) / 2e-5
    np.testing.assert_allclose(value(transform.log_jac_det(z)), np.log(slope), atol=1e-6)
    np.testing.assert_allclose(value(transform.forward(transform.backward(z))), z.data, atol=1e-9)


def test_proration_follows_the_example_in_the_documentation():
    shares = Bins(np.array([25.0, 30, 35]), 5.0, "mm").shares_in(np.array([22.0, 32, 42]))
    np.testing.assert_allclose(shares, [[1, 0], [2 / 5, 3 / 5], [0, 1]])
