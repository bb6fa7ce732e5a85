"""The Numba Op and its reverse pass against a plain scan, and against finite differences."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from baranov.models.age.graph import year_loop

YEARS, FLEETS, AGES, CAP = 7, 2, 5, 0.7
PERIOD = np.array([0, 0, 0, 1, 1, 2, 2, 2])


@pytest.fixture(autouse=True)
def without_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def scan_loop(stock, multipliers, life, selectivity, units, catch, lag):
    b0, h, start = stock[0], stock[1], stock[2]
    first = stock[3:]
    to_fishing, survival, before, after = life[0], life[1], life[2], life[3]
    alive = pt.concatenate([pt.ones(1), pt.cumprod(survival[:-1])])
    alive = pt.set_subtensor(alive[-1], alive[-1] / (1 - survival[-1]))
    r0 = b0 / (alive * (before + after)).sum()

    def year(tonnes, multiplier, curves, survivors, past):
        parents = past[-lag] if lag else (survivors[1:] * before[1:]).sum()
        n = pt.set_subtensor(survivors[0], multiplier * 4 * h * r0 * parents / (b0 * (1 - h) + (5 * h - 1) * parents))
        exploitable = (curves * n * to_fishing * units).sum(axis=1)
        demand = ((tonnes / exploitable)[:, None] * curves).sum(axis=0).max()
        rates = tonnes / exploitable * CAP / pt.maximum(demand, CAP)
        taken = (rates[:, None] * curves).sum(axis=0)
        ssb = (n * (before + after * (1 - taken))).sum()
        left = n * survival * (1 - taken)
        aged = pt.concatenate([pt.zeros(1), left[:-2], left[-2:].sum(keepdims=True)])
        return aged, pt.concatenate([past[1:], ssb[None]]), n, taken, exploitable, rates, demand

    *_, numbers, taken, exploitable, rates, demand = pytensor.scan(
        year,
        sequences=[pt.concatenate([catch, catch[-1:]]), multipliers, selectivity[PERIOD]],
        outputs_info=[first * r0 * alive, start * b0 * pt.ones(lag + 2), *[None] * 5],
        return_updates=False,
    )
    taken = pt.set_subtensor(taken[-1], taken[-2])
    return [
        numbers,
        taken,
        (numbers * (before + after * (1 - taken))).sum(axis=1),
        exploitable,
        rates[:-1],
        demand[:-1],
    ]


def problem(lag, tonnes, steepness):
    """The inputs that have gradients, then the catch's units, and the catch."""
    rng = np.random.default_rng(lag)
    free = [
        np.array([100.0, steepness, 0.8, *rng.uniform(0.3, 1, AGES)]),
        rng.uniform(0.5, 2, YEARS + 1),
        rng.uniform(0.5, 0.9, (4, AGES)),
        rng.uniform(0.1, 1, (3, FLEETS, AGES)),
    ]
    if lag == 0:
        # The year's recruits cannot be among their own parents, nor be caught before these spawn.
        free[2][2, 0] = free[2][3] = 0
    catch = tonnes * rng.uniform(0.2, 1, (YEARS, FLEETS))
    catch[2], catch[4, 0] = 0, 0
    return free, pt.constant(np.stack([rng.uniform(0.5, 2, AGES), np.ones(AGES)])), pt.constant(catch)


def compiled(outputs, inputs, shapes):
    rng = np.random.default_rng(1)
    score = sum((rng.normal(size=shape) * output).sum() for shape, output in zip(shapes, outputs, strict=True))
    return pytensor.function(inputs, [score, *outputs, *pt.grad(score, inputs)], mode="FAST_COMPILE")


@pytest.mark.parametrize(
    ("lag", "tonnes", "steepness", "capped"),
    [(0, 5, 0.7, False), (0, 60, 0.7, True), (1, 60, 0.5, True), (3, 5, 0.6, False), (2, 5, 1.0, False)],
)
def test_values_and_gradients(lag, tonnes, steepness, capped):
    free, units, catch = problem(lag, tonnes, steepness)
    inputs = [pt.tensor(shape=value.shape) for value in free]
    outputs = year_loop(*inputs, PERIOD, units, catch, np.array([CAP, lag]))
    shapes = [output.type.shape for output in outputs]
    fast, plain = compiled(outputs, inputs, shapes), compiled(scan_loop(*inputs, units, catch, lag), inputs, shapes)
    results = fast(*free)
    assert (results[6] > CAP).any() == capped
    for ours, expected in zip(results, plain(*free), strict=True):
        np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-9)

    for which, gradient in enumerate(results[-len(free) :]):
        for place in zip(*np.nonzero(free[which]), strict=True):
            up, down = [value.copy() for value in free], [value.copy() for value in free]
            up[which][place] += 1e-6
            down[which][place] -= 1e-6
            assert gradient[place] == pytest.approx((fast(*up)[0] - fast(*down)[0]) / 2e-6, rel=1e-5, abs=1e-5)
