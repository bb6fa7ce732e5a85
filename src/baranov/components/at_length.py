"""Curves over length bins: selectivity, the sizes of recruits, and errors of measurement."""

from collections.abc import Mapping, Sequence

import numpy as np
import pytensor.tensor as pt

from baranov.arrays import Floats, Tensor

# A logistic limb with this logit is one to the last digit.
_OPEN = 40.0
_NODES = 16


def selectivities(curves: Sequence[tuple[str, Mapping[str, Tensor]]], lengths: Floats) -> Tensor:
    """(curve, length), for pairs of a form and its parameters, each scaled to a peak of one over the lengths.

    Every form is a case of s = (D + (1 - D) expit(a + b L)) expit(c + d L), so that one small graph serves them all.
    """

    def limb(values: Mapping[str, Tensor], prefix: str, sign: int) -> list[Tensor]:
        if (slope := values.get(f"{prefix}slope")) is None:
            return [_OPEN, 0.0]
        l50 = values.get(f"{prefix}l50")
        return [-sign * (values[f"{prefix}intercept"] if l50 is None else l50 * slope), sign * slope]

    terms = [
        pt.as_tensor(term, dtype="float64")
        for form, values in curves
        for term in (
            *limb(values, "", -1 if form.startswith("descending") else 1),
            *limb(values, "falling_", -1),
            values.get("floor", 0.0),
        )
    ]
    a, b, c, d, floor = (pt.stack(terms[place::5])[:, None] for place in range(5))
    curve = (floor + (1 - floor) * pt.sigmoid(a + b * lengths)) * pt.sigmoid(c + d * lengths) + 1e-150
    return pt.specify_shape(curve / curve.max(axis=1, keepdims=True), (len(curves), len(lengths)))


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
