"""The growth matrix of gamma increments, with its exact gradient.

`parameters` are [Linf, K, CV, CV slope]; `lengths` and `increments` are those of `GrowthData`.

The gamma distribution function is summed from its series, which gives the derivative in the shape along the way.
Unlike quadrature of the density, this stays exact for a CV above one and for increments narrower than a bin.
"""

import math

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.jit import digamma, kernel, loop

# Added to every move within the limits, so that a row sums to one even where the gamma law puts nothing there.
FLOOR = 1e-12
# Beyond these, the increment is as good as certain or as good as zero.
_LEAST_LOG_CV, _GREATEST_LOG_CV = math.log(1e-3), math.log(1e3)


@loop
def _gamma_cdf(shape: float, x: float, log_gamma: float, psi: float) -> tuple[float, float, float]:
    """P(k, x) = sum_n x^(k + n) exp(-x) / Gamma(k + n + 1), dP/dk and dP/dln x, given ln Gamma and psi of k + 1."""
    if x <= 0 or x == np.inf:
        return 1.0 if x > 0 else 0.0, 0.0, 0.0
    log_x = math.log(x)
    log_first = shape * log_x - x - log_gamma
    if log_first < -45:
        return 1.0 if x > shape else 0.0, 0.0, 0.0
    first = math.exp(log_first)
    term, pull, order = first, log_x - psi, shape
    total, slope = term, term * pull
    while term > 1e-17 * total:
        order += 1
        inverse = 1 / order
        term *= x * inverse
        pull -= inverse
        total += term
        slope += term * pull
    return total, slope, shape * first


@loop
def _room(gap: float, width: float) -> tuple[float, float]:
    """Linf less the length, and its slope. Under half a bin it bends smoothly towards zero, and never reaches it.

    Bins that end at Linf never come that close.
    """
    if gap >= width / 2:
        return gap, 1.0
    room = width**2 / 4 / (width - gap)
    return room, room / (width - gap)


@loop
def forward(parameters: Floats, lengths: Floats, increments: Floats, matrix: Floats, slopes: Floats) -> None:
    """The matrix, for increments of mean (Linf - length) (1 - exp(-K)) and CV exp(ln CV + slope distance).

    `slopes` gets (2, from, to): its derivatives in each row's log mean and log CV.
    """
    bins = len(increments)
    matrix[bins - 1, bins - 1] = 1.0
    for a in range(bins - 1):
        mean = _room(parameters[0] - lengths[0, a], lengths[0, 1] - lengths[0, 0])[0] * -math.expm1(-parameters[1])
        log_cv = math.log(parameters[2]) + parameters[3] * lengths[1, a]
        free = _LEAST_LOG_CV < log_cv < _GREATEST_LOG_CV
        shape = math.exp(-2 * min(max(log_cv, _LEAST_LOG_CV), _GREATEST_LOG_CV))
        log_gamma, psi = math.lgamma(shape + 1), digamma(shape + 1)
        below = _gamma_cdf(shape, increments[a, a] * shape / mean, log_gamma, psi)
        total, by_mean, by_cv = 0.0, 0.0, 0.0
        for b in range(a, bins):
            if increments[a, b + 1] > increments[a, b]:
                above = _gamma_cdf(shape, increments[a, b + 1] * shape / mean, log_gamma, psi)
                matrix[a, b] = max(above[0] - below[0], 0.0) + FLOOR
                slopes[0, a, b] = below[2] - above[2]
                slopes[1, a, b] = -2 * (shape * (above[1] - below[1]) + above[2] - below[2]) if free else 0.0
                total, by_mean, by_cv = total + matrix[a, b], by_mean + slopes[0, a, b], by_cv + slopes[1, a, b]
                below = above
        for b in range(a, bins):
            matrix[a, b] /= total
            slopes[0, a, b] = (slopes[0, a, b] - matrix[a, b] * by_mean) / total
            slopes[1, a, b] = (slopes[1, a, b] - matrix[a, b] * by_cv) / total


def matrices(parameters: Floats, lengths: Floats, increments: Floats) -> Floats:
    """The matrix for each row of parameters."""
    bins = len(increments)
    results = np.zeros((len(parameters), bins, bins))
    _matrices(parameters, lengths, increments, results, np.zeros((2, bins, bins)))
    return results


@kernel
def _matrices(parameters: Floats, lengths: Floats, increments: Floats, results: Floats, slopes: Floats) -> None:
    for row in range(len(parameters)):
        forward(parameters[row], lengths, increments, results[row], slopes)


@loop
def reverse(
    parameters: Floats, lengths: Floats, increments: Floats, matrix: Floats, slopes: Floats,
    d_matrix: Floats, d_slopes: Floats, d_parameters: Floats,
) -> None:  # fmt: skip
    """The reverse pass of the matrix. `slopes` is working, which no graph may use."""
    for a in range(len(matrix) - 1):
        d_log_mean, d_log_cv = 0.0, 0.0
        for b in range(a, len(matrix)):
            d_log_mean += d_matrix[a, b] * slopes[0, a, b]
            d_log_cv += d_matrix[a, b] * slopes[1, a, b]
        room, opening = _room(parameters[0] - lengths[0, a], lengths[0, 1] - lengths[0, 0])
        d_parameters[0] += d_log_mean * opening / room
        d_parameters[1] += d_log_mean / math.expm1(parameters[1])
        d_parameters[2] += d_log_cv / parameters[2]
        d_parameters[3] += d_log_cv * lengths[1, a]
