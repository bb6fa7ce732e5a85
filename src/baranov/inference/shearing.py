"""Straightening the ridge between a number of animals and others from which the data cannot tell it.

The data then give a weighted sum, which is a bent ridge in the logs. A model offers the remedy by sampling a parameter
NAME as u = x - sum_j b_j r_j, for its usual coordinate x, the vector NAME_rivals and the data NAME_slopes.
"""

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.compiled import CompiledModel
from baranov.inference.optimise import curvature_at


def reshear(compiled: CompiledModel, optima: list[Floats]) -> list[Floats]:
    """Set the slopes to those of x on its rivals under the normal approximation, and move the optima to match."""
    points = np.array(optima)
    for name in (name for name in compiled.places if compiled.has_data(f"{name}_slopes")):
        key, place, step = f"{name}_rivals", compiled.places[name].start, 1e-4
        precision, axes = np.linalg.eigh(curvature_at(compiled, points[0]))
        # Each row is one sd along an axis of the approximation.
        moves = (axes / np.sqrt(np.maximum(precision, 0.1))).T
        rivals = compiled.derive(points, [key])[key]
        changes = (compiled.derive(points[0] + step * moves, [key])[key] - rivals[0]) / step
        # A rival that rises with x does so by a shared scale, which is straight in the logs already.
        slopes = np.minimum(np.linalg.lstsq(changes, moves[:, place])[0], 0)
        compiled.set_data(f"{name}_slopes", slopes)
        points[:, place] -= rivals @ slopes
    return list(points)
