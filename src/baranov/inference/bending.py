"""Straightening the ridge on which one parameter is closely tied to many others, as M is to the size of the stock.

A model offers the remedy by giving a parameter NAME the transform `Bent`, with the data NAME_bend.
"""

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.compiled import CompiledModel
from baranov.inference.optimise import curvature_at

# In posterior sds: how far along the ridge its bend is measured, and how far it is followed.
_REACH, _WIDTH = 1.0, 6.0
_SHARPEST = 0.7
# A ridge is narrow if knowing the other parameters would leave less than this share of the parameter's variance.
_NARROW = 0.1


def rebend(compiled: CompiledModel, best: Floats) -> None:
    """Bend each such coordinate to follow its ridge through the mode, which keeps its coordinates."""
    for name in (name for name in compiled.places if compiled.has_data(f"{name}_bend")):
        precision, axes = np.linalg.eigh(curvature_at(compiled, best))
        precision, place = np.maximum(np.abs(precision), 0.1), compiled.places[name].start
        hessian, covariance = axes * precision @ axes.T, axes / precision @ axes[place]
        sd = np.sqrt(covariance[place])
        along, across = covariance / sd, np.eye(len(best))[place]
        slopes = [compiled.log_density(best + side * _REACH * along)[1] for side in (-1, 0, 1)]
        pull = (slopes[0] - 2 * slopes[1] + slopes[2]) / (2 * _REACH**2)
        if hessian[place, place] * sd**2 < 1 / _NARROW or not np.isfinite(pull).all():
            continue
        # Newton's step back to the ridge, from one sd along its tangent, if only this parameter may leave that line.
        moves = np.column_stack([across, along])
        shift = np.linalg.solve(moves.T @ hessian @ moves, moves.T @ pull)[0]
        width, bend = _WIDTH * sd, np.clip(2 * _WIDTH * shift / sd, -_SHARPEST, _SHARPEST)
        compiled.set_data(f"{name}_bend", np.array([best[place], width, bend]))
