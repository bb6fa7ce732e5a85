"""The Numba Op and its reverse pass against a plain scan, and against finite differences."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from baranov.models.age.graph import year_loop

YEARS, FLEETS, AGES, CAP = 7, 2, 5, 0.7


def scan_loop(stock, life, curves, weight, catch, lag):
    b0, h = stock[0], stock[1]
    to_fishing, survival, spawning = life[0], life[1], life[2]
    alive = pt.concatenate([pt.ones(1), pt.cumprod(survival[:-1])])
    alive = pt.set_subtensor(alive[-1], alive[-1] / (1 - survival[-1]))
    r0 = b0 / (alive * spawning).sum()

    def year(tonnes, survivors, past):
        parents = past[-lag] if lag else (survivors[1:] * spawning[1:]).sum()
        n = pt.set_subtensor(survivors[0], 4 * h * r0 * parents / (b0 * (1 - h) + (5 * h - 1) * parents))
        ssb = (n * spawning).sum()
        exploitable = (curves * n * to_fishing * weight).sum(axis=1)
        demand = ((tonnes / exploitable)[:, None] * curves).sum(axis=0).max()
        rates = tonnes / exploitable * CAP / pt.maximum(demand, CAP)
        left = n * survival * (1 - (rates[:, None] * curves).sum(axis=0))
        aged = pt.concatenate([pt.zeros(1), left[:-2], left[-2:].sum(keepdims=True)])
        return aged, pt.concatenate([past[1:], ssb[None]]), n, ssb, exploitable, rates, demand

    *_, numbers, ssb, exploitable, rates, demand = pytensor.scan(
        year,
        sequences=[pt.concatenate([catch, catch[-1:]])],
        outputs_info=[r0 * alive, b0 * pt.ones(lag + 2), *[None] * 5],
        return_updates=False,
    )
    return [numbers, ssb, exploitable, rates[:-1], demand[:-1]]


def problem(lag, tonnes, steepness):
    rng = np.random.default_rng(lag)
    life = rng.uniform(0.5, 0.9, (3, AGES))
    life[2, 0] *= lag > 0
    catch = tonnes * rng.uniform(0.2, 1, (YEARS, FLEETS))
    catch[2], catch[4, 0] = 0, 0
    free = [np.array([100.0, steepness]), life, rng.uniform(0.1, 1, (FLEETS, AGES))]
    return free, pt.constant(rng.uniform(0.5, 2, AGES)), pt.constant(catch)


def compiled(outputs, inputs):
    rng = np.random.default_rng(1)
    shapes = [(YEARS + 1, AGES), (YEARS + 1,), (YEARS + 1, FLEETS), (YEARS, FLEETS), (YEARS,)]
    score = sum((rng.normal(size=shape) * output).sum() for shape, output in zip(shapes, outputs, strict=True))
    return pytensor.function(inputs, [score, *outputs, *pt.grad(score, inputs)], mode="FAST_COMPILE")


@pytest.mark.parametrize(
    ("lag", "tonnes", "steepness", "capped"),
    [(0, 10, 0.7, False), (0, 60, 0.7, True), (1, 60, 0.5, True), (3, 10, 1.0, False)],
)
def test_values_and_gradients(lag, tonnes, steepness, capped):
    free, weight, catch = problem(lag, tonnes, steepness)
    inputs = [pt.tensor(shape=value.shape) for value in free]
    fast = compiled(year_loop(*inputs, weight, catch, np.array([CAP, lag])), inputs)
    plain = compiled(scan_loop(*inputs, weight, catch, lag), inputs)
    results = fast(*free)
    assert (results[5] > CAP).any() == capped
    for ours, expected in zip(results, plain(*free), strict=True):
        np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-9)

    for which, gradient in enumerate(results[-len(free) :]):
        for place in np.ndindex(gradient.shape):
            if lag == 0 and (which, place) == (1, (2, 0)):
                continue  # held at zero: the year's recruits cannot be among their own parents
            up, down = [value.copy() for value in free], [value.copy() for value in free]
            up[which][place] += 1e-6
            down[which][place] -= 1e-6
            assert gradient[place] == pytest.approx((fast(*up)[0] - fast(*down)[0]) / 2e-6, rel=1e-5, abs=1e-5)
