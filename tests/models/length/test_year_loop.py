"""The Numba Ops and their reverse passes against plain PyTensor."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba import njit

from baranov.models.length import catch_equation, graph
from baranov.models.length.catch_equation import Rates
from baranov.models.length.equations import Inputs
from baranov.models.length.graph import per_recruit
from baranov.models.length.sampling import Sampled, expected_numbers

YEARS, FLEETS, BINS = 5, 2, 4
ROWS, ROW = 3, np.array([0, 1, 0, 2, 1])
solve_fishing = njit(error_model="numpy")(catch_equation.solve_fishing)
PLAIN = pytensor.compile.mode.Mode(linker="py", optimizer=None)


def year_loop(*given):
    *first, curve, m, deaths, yields, off_season, spawning, before, stiffness, lag = given
    inputs = Inputs(*first, curve[0], curve[1], m, deaths, yields, off_season, spawning, before, ROW, stiffness, lag)
    return list(graph.year_loop(inputs))


def scan_loop(initial, recruits, sizes, growth, aim, curve, *rest):
    """F comes from a fixed number of Newton steps, through which PyTensor differentiates."""
    *by_year, before, stiffness, lag = rest
    by_year, before, b0, h = [values[ROW] for values in by_year], before[ROW], curve[0], curve[1]

    def season(numbers, m, deaths, yields, target, stiffness):
        def catch_and_slope(f):
            z = m + f * deaths
            each = yields * numbers * (1 - pt.exp(-z)) / z
            bend = f * (each * deaths * (1 / pt.expm1(z) - 1 / z)).sum() / each.sum()
            return f * each.sum(), 1 + bend + 4 * stiffness * f**4

        f = pt.exp(target) / (yields * numbers).sum()
        for _ in range(6):
            # Once they have converged, the last step alone has the exact gradient.
            f = pytensor.gradient.disconnected_grad(f)
            catch, slope = catch_and_slope(f)
            f = f * pt.exp((target - pt.log(catch) - stiffness * f**4) / slope)
        f = f * (stiffness > 0)
        return m + f * deaths, f, *catch_and_slope(f)

    def year(potential, m, deaths, yields, off_season, spawning, target, before, stiffness, first, numbers, past):
        left, seasons = [numbers], []
        for k in range(FLEETS):
            seasons.append(season(left[-1], m[k], deaths[k], yields[k], target[k], stiffness[k]))
            left.append(left[-1] * pt.exp(-seasons[-1][0]))
        z, f, catch, slope = map(pt.stack, zip(*seasons, strict=True))
        spared = pt.exp(-((before * f)[:, None] * deaths).sum(axis=0))
        ssb = (numbers * spared * spawning).sum()
        past = pt.switch(first, ssb, pt.concatenate([past[1:], ssb[None]]))
        parents = past[-int(lag)]
        entered = potential * 4 * h * parents / (b0 * (1 - h) + (5 * h - 1) * parents)
        following = (left[-1] * off_season) @ pt.triu(growth) + entered * sizes
        return following, past, pt.stack(left), z, f, catch, slope, ssb, entered, spared

    numbers, _, left, z, f, catch, slope, ssb, entered, spared = pytensor.scan(
        year,
        sequences=[recruits, *by_year, aim, *map(pt.constant, (before, stiffness, np.eye(YEARS)[0]))],
        outputs_info=[initial, pt.ones(4, dtype="float64"), *[None] * 8],
        return_updates=False,
    )
    last = (numbers[-1] * spared[-1] * by_year[-1][-1]).sum()
    numbers, ssb = pt.concatenate([initial[None], numbers]), pt.concatenate([ssb, last[None]])
    return [numbers, left, z, f, catch, slope, ssb, entered, pt.exp(-z), spared]


def upper_triangular(rng):
    growth = np.triu(rng.uniform(0.2, 1, (BINS, BINS)))
    return growth / growth.sum(axis=1, keepdims=True)


@pytensor.config.change_flags(mode="FAST_COMPILE", cxx="")
def compare(fast, plain, free, fixed):
    """Values, and the gradient of a random sum of all outputs."""
    inputs = [pt.tensor(dtype="float64", shape=array.shape) for array in free]
    ours, theirs = fast(*inputs, *map(pt.constant, fixed)), plain(*inputs, *fixed)
    weights = [np.random.default_rng(1).normal(size=output.type.shape) for output in ours]
    results = []
    for outputs in (ours, theirs):
        total = sum((output * weight).sum() for output, weight in zip(outputs, weights, strict=True))
        slopes = pt.grad(total, inputs)
        # No animal shrinks, so the growth matrix has no slope below its diagonal.
        slopes = [pt.triu(slope) if x.shape == (BINS, BINS) else slope for slope, x in zip(slopes, free, strict=True)]
        results.append(pytensor.function(inputs, [*outputs, *slopes], mode=PLAIN)(*free))
    for got, wanted in zip(*results, strict=True):
        np.testing.assert_allclose(got, wanted, rtol=1e-7, atol=1e-9)


def test_the_year_loop_matches_a_scan():
    rng, lag, steepness = np.random.default_rng(0), 3, 0.6
    free = [
        rng.uniform(5, 10, BINS),
        rng.uniform(8, 16, YEARS),
        rng.dirichlet(np.ones(BINS)),
        upper_triangular(rng),
        np.log(rng.uniform(2, 5, (YEARS, FLEETS))),
        np.array([90.0, steepness]),
        rng.uniform(0.1, 0.3, (ROWS, FLEETS, BINS)),
        *rng.uniform(0.4, 1, (2, ROWS, FLEETS, BINS)),
        rng.uniform(0.8, 1, (ROWS, BINS)),
        rng.uniform(0, 2, (ROWS, BINS)),
    ]
    before = np.column_stack([[1, 1, 0], [0.6, 1, 0]])
    stiffness = np.column_stack([[0.01, 0, 0.01, 0.01, 0.01], [0.02, 0.1, 0, 0.3, 0.02]])
    compare(year_loop, scan_loop, free, [before, stiffness, np.array(lag)])


def test_the_equilibrium_matches_a_linear_solve():
    rng = np.random.default_rng(0)

    def plain(sizes, growth, z):
        return [pt.linalg.solve(np.eye(BINS) - pt.triu(growth).T * pt.exp(-z), sizes)]

    free = [rng.dirichlet(np.ones(BINS)), upper_triangular(rng), rng.uniform(0.1, 1, BINS)]
    compare(lambda *inputs: [per_recruit(*inputs)], plain, free, [])


def test_what_samples_see_matches_the_closed_forms():
    rng = np.random.default_rng(0)

    def plain(left, z, natural, curves, _windows):
        within = natural[1] * 0.3 + z[1] * 0.5
        mean = pt.exp(-0.1 * natural[1] - 0.2 * z[1]) * (1 - pt.exp(-within)) / within
        rows = [
            left[0, 0] * pt.exp(-0.4 * z[0] - 0.1 * natural[0]),
            left[1, 1] * (1 - pt.exp(-z[1])) / z[1],
            left[1, 0] * mean * natural[1] * 0.6,
        ]
        return [pt.stack(rows) * curves[[0, 1, 1]]]

    free = [rng.uniform(0.1, 1, (*rows, BINS)) for rows in ((2, 3), (2,), (2,), (2,))]
    windows = np.array(
        [[0, 0, 0, 0.1, 0.4, 0, 0, 0, 0], [1, 1, 1, 0, 0, 0, 1, 1, 0], [1, 1, 0, 0.1, 0.2, 0.3, 0.5, 0.6, 1]]
    )
    compare(lambda *inputs: [expected_numbers(Sampled(*inputs))], plain, free, [windows])


@settings(deadline=None, max_examples=300, derandomize=True)
@given(st.floats(-30, 8), st.floats(1e-8, 50), st.floats(1e-5, 3), st.floats(0, 20))
def test_every_latent_catch_has_an_f_even_beyond_the_whole_stock(log_share, stiffness, m, steepness):
    numbers, natural, selectivity = np.full(BINS, 1e6), np.full(BINS, m), np.exp(-steepness * np.linspace(1, 0, BINS))
    rates, aim = Rates(natural, selectivity + 0.05, 1e-3 * selectivity), np.log(4e3) + log_share
    f, catch, slope = solve_fishing(aim, stiffness, numbers, rates, *np.zeros((2, BINS)))
    z = natural + f * (selectivity + 0.05)
    assert catch == pytest.approx((f * selectivity / z * -np.expm1(-z)).sum() * 1e3, rel=1e-10)
    assert np.log(catch) + stiffness * f**4 == pytest.approx(aim, abs=1e-10)
    assert slope > 0
