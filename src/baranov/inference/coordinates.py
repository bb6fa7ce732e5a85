"""Linear coordinates in which a posterior of many parameters is close to a standard normal. They alter no density."""

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.compiled import CompiledModel
from baranov.engine.whitening import Whitening
from baranov.inference.optimise import curvature_at

# No axis is taken to be wider than three units of the sampler's scale, on which the priors have an sd of one or two.
_LEAST_CURVATURE = 0.1
# Added to the draws' variances, so that few draws leave the coordinates much as they were.
_RIDGE = 0.1
# A long tail is left wider than the others, but by no more than this in variance.
_WIDEST = 3.0
_MOST_DRAWS = 4000


def at_mode(compiled: CompiledModel, mode: Floats) -> Whitening:
    """From the Hessian, as ADMB and adnuts scale their chains."""
    curvature, axes = np.linalg.eigh(curvature_at(compiled, mode))
    return Whitening(mode, np.linalg.cholesky(axes / np.maximum(np.abs(curvature), _LEAST_CURVATURE) @ axes.T))


def refined(compiled: CompiledModel, earlier: Whitening, positions: Floats) -> Whitening:
    """From earlier draws: the geometric mean of their covariance and the inverse of their gradients' covariance.

    That is nutpie's own rule, here applied once to all the chains' draws together.
    """
    x = positions.reshape(-1, positions.shape[-1])
    x = x[:: -(-len(x) // _MOST_DRAWS)]
    z, slopes = earlier.whitened(x), np.array([compiled.log_density(point)[1] for point in x]) @ earlier.root
    ridge = _RIDGE * np.eye(x.shape[1])
    spread, steepness = (np.cov(values.T, bias=True) + ridge for values in (z, slopes))
    root = _power(spread, 0.5)
    scale = _power(root @ _power(root @ steepness @ root, -0.5) @ root, 0.5)
    remaining, axes = np.linalg.eigh(np.linalg.solve(scale, np.linalg.solve(scale, spread).T))
    factor = earlier.root @ scale @ axes * np.sqrt(np.maximum(remaining / _WIDEST, 1))
    # The triangular root of factor factor', without squaring its range of scales.
    return Whitening(x.mean(axis=0), np.linalg.qr(factor.T, mode="r").T)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return axes * np.maximum(values, _RIDGE**2) ** exponent @ axes.T
