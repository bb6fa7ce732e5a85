"""The scale at which the catch wipes the stock out, given every other parameter, as a kernel around the year loop.

It solves mean_y(F_y^4) = maximum^4 for the factor on the first stock, the recruits and B0 together. The mean is a
smooth stand-in for the greatest F. Scaling those up is the same as scaling the catch down, which is what is done here.
"""

import math
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from baranov.common.arrays import Floats, Tensor
from baranov.engine.jit import loop
from baranov.engine.kernel_op import kernel_graph
from baranov.models.length import adjoint
from baranov.models.length.adjoint import Gradients
from baranov.models.length.catch_equation import TINY
from baranov.models.length.equations import History, Inputs, fish_down, history_shapes


class Search(NamedTuple):
    log_factor: Tensor
    log_catch: Tensor  # as scaled


class Problem(NamedTuple):
    given: Inputs
    maximum: float


class Solution(NamedTuple):
    search: Search
    history: History


def least_factor(given: Inputs, maximum: float) -> Tensor:
    """The factor, as a differentiable graph."""
    years, (_, fleets, bins) = len(given.row), given.m.type.shape
    shapes = Solution(Search((1,), (years, fleets)), history_shapes(years, fleets, bins))
    return pt.exp(kernel_graph(forward, reverse, Problem(given, maximum), shapes).search.log_factor[0])


@loop
def forward(problem: Problem, out: Solution) -> None:
    """Fill in the log of the factor. The other outputs are working.

    Secant steps within a bracket, on the mean to the power 1.5, which is nearly straight below the wall.
    """
    (log_factor, trial), aim, f = out.search, problem.given.log_catch, out.history.f
    below, above, last, last_miss = -np.inf, np.inf, np.nan, np.nan
    for _ in range(200):
        x, total = log_factor[0], TINY
        for y in range(len(aim)):
            for k in range(aim.shape[1]):
                trial[y, k] = aim[y, k] - x
        fish_down(problem.given, trial, out.history)
        for y in range(len(f)):
            for k in range(aim.shape[1]):
                total += (f[y, k] / problem.maximum) ** 4
        miss = 1 - (total / len(f)) ** 1.5
        below, above = (below, x) if miss > 0 else (x, above)
        step = x - miss * (x - last) / (miss - last_miss)
        if not abs(miss) > 1e-6 or above - below < 1e-12:
            log_factor[0] = step if abs(step - x) < 1e-5 else x
            return
        # Above the wall the curve is level, and a secant through such a point says nothing.
        if miss < 0.95:
            last, last_miss = x, miss
        if miss >= 0.95 or not max(below, x - 2) < step < min(above, x + 2):
            step = min(max((below + above) / 2, x - 0.5), x + 0.5)
        log_factor[0] = step
    log_factor[0] = math.nan


@loop
def reverse(problem: Problem, out: Solution, d_out: Solution, d_given: Gradients) -> None:
    """Along the solution the mean P is constant, so d ln factor / dx = (dP / dx) / sum_y (dP / d aim_y)."""
    years, fleets = out.history.f.shape
    for y in range(years):
        for k in range(fleets):
            d_out.history.f[y, k] = out.history.f[y, k] ** 3
    adjoint.reverse(problem.given, out.history, d_out.history, d_given)
    total = 0.0
    for y in range(years):
        for k in range(fleets):
            total += d_given.log_catch[y, k]
    factor = d_out.search.log_factor[0] / total
    for vector in (d_given.initial, d_given.recruits, d_given.recruit_sizes, d_given.b0, d_given.steepness):
        for i in range(len(vector)):
            vector[i] *= factor
    for matrix in (d_given.growth, d_given.log_catch, d_given.off_season, d_given.spawning):
        _scale(matrix, factor)
    for by_fleet in (d_given.m, d_given.deaths, d_given.yields):
        for row in range(len(by_fleet)):
            _scale(by_fleet[row], factor)


@loop
def _scale(matrix: Floats, factor: float) -> None:
    for row in range(len(matrix)):
        for i in range(matrix.shape[1]):
            matrix[row, i] *= factor
