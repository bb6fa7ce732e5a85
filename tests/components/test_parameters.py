"""Whatever the coordinates, the density that NUTS sees is the declared prior."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.differentiate import jacobian

from baranov.components.parameters import parameter
from baranov.components.transforms import AboveWall, Bounded, Offset, Plateau, ScaleAndShape, Sheared
from baranov.config.priors import Prior

PRIORS = [
    Prior(prior="uniform", lower=0.05, upper=500),
    Prior(prior="log_uniform", lower=1e3, upper=5e6),
    Prior(prior="normal", mean=3, sd=2),
    Prior(prior="normal", mean=3, sd=2, upper=4),
    Prior(prior="lognormal", mean=0.16, cv=0.8, lower=0.01, upper=0.4),
    Prior(prior="beta", mean=0.7, cv=0.2, lower=0.2),
    Prior(prior="gamma", mean=2, cv=0.5),
    Prior(prior="half_normal", sd=2, lower=0.5),
    Prior(prior="beta", mean=0.777, sd=0.113, ends=(0.2, 1), upper=0.95),
]


@pytest.mark.parametrize("prior", PRIORS, ids=str)
def test_density_and_draws_follow_the_prior(prior):
    with pm.Model(coords={"point": range(2000)}):
        variable = parameter("x", prior, dim="point")
    values = prior.quantile(np.linspace(0.001, 0.999, 2000))
    density = np.exp(pm.logp(variable, values).eval(mode="FAST_COMPILE"))
    np.testing.assert_allclose(density, np.exp(prior.log_density(values)))
    draws = pm.draw(variable, random_seed=1, mode="FAST_COMPILE")
    assert stats.ks_2samp(draws, values).pvalue > 0.001


@pytest.mark.parametrize(
    "transform",
    [
        *map(Bounded, PRIORS),
        *(kind(prior) for kind in (Offset, AboveWall, Sheared) for prior in (PRIORS[1], PRIORS[4])),
        AboveWall(PRIORS[4], softness=3),
        Plateau(PRIORS[0], 18),
        ScaleAndShape(2, 4),
    ],
)
def test_each_transform_inverts_and_has_its_true_jacobian(transform):
    z, inputs = pt.tensor(shape=(4,)), (None, pt.constant(np.float64(0.1)))
    value = transform.backward(z, *inputs)
    outputs = [value, transform.forward(value, *inputs), transform.log_jac_det(z, *inputs).sum()]
    evaluate = pytensor.function([z], outputs, mode="FAST_COMPILE")
    point = np.array([0.3, -1.2, 2.0, -0.4])
    _, back, log_jacobian = evaluate(point)
    np.testing.assert_allclose(back, point, rtol=1e-8)
    slopes = jacobian(
        lambda x: np.apply_along_axis(lambda p: evaluate(p)[0], 0, x), point, initial_step=0.01, maxiter=2
    )
    assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes.df)[1], abs=1e-6)
