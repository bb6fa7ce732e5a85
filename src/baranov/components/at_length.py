"""Curves over length bins: the sizes of recruits, and errors of measurement."""

import numpy as np
import pytensor.tensor as pt

from baranov.common.arrays import Floats, Tensor

_NODES = 16


def beta_shares(alpha: Tensor, beta: Tensor, count: int, bins: int) -> Tensor:
    """The mass of a beta law in each of the first `count` of `bins` bins, by Gauss-Legendre quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    # Crowding the nodes towards the edges of a bin tames the density's infinite slope at 0 and 1.
    x = (np.arange(count)[:, None] + (1 + np.sin(np.pi / 2 * nodes)) / 2) / count
    logs = (alpha - 1) * np.log(x) + (beta - 1) * np.log1p(-x) + np.log(weights * np.cos(np.pi / 2 * nodes))
    # The density is greatest at or near its mean, which keeps every term in range without a search for the largest.
    mean = alpha / (alpha + beta)
    mass = pt.exp(logs - (alpha - 1) * pt.log(mean) - (beta - 1) * pt.log1p(-mean)).sum(axis=1)
    return pt.specify_shape(pt.concatenate([mass / mass.sum(), np.zeros(bins - count)]), (bins,))


def measurement_errors(cv: Tensor, lower: Floats, width: float, reach: int) -> Tensor:
    """(true bin, recorded bin): normal errors of sd CV times length, cut off `reach` bins away. Rows sum to one."""
    middle = (lower + width / 2)[:, None]
    edges = np.clip(np.append(lower, np.inf) - middle, -(reach + 0.5) * width, (reach + 0.5) * width)
    below = pt.erf(edges / (np.sqrt(2) * middle) / cv)
    return (below[:, 1:] - below[:, :-1]) / (below[:, -1:] - below[:, :1])
