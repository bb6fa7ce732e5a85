"""Choosing how far to centre each hierarchical deviation.

A deviation that the data pin down mixes best on its own scale, and one that they do not as a standard normal. The
wrong choice makes a funnel. A model offers the choice by giving a standard normal vector NAME the data NAME_centring.
"""

import numpy as np

from baranov.common.arrays import Floats
from baranov.engine.compiled import CompiledModel
from baranov.inference.optimise import curvature_at


def recentre(compiled: CompiledModel, optima: list[Floats]) -> list[Floats]:
    """Centre each deviation by the share of its prior variance that the data remove, and move the optima to match.

    The optima are found before centring, as the centred density has a spike where the sd is zero.
    """
    names = [name for name in compiled.places if compiled.has_data(f"{name}_centring")]
    if not names:
        return optima
    points, hessian = np.array(optima), curvature_at(compiled, optima[0])
    for name in names:
        place = compiled.places[name]
        wanted = compiled.derive(points, [name])[name]
        precision, axes = np.linalg.eigh(hessian[place, place])
        compiled.set_data(f"{name}_centring", 1 - axes**2 @ (1 / np.maximum(precision, 1)))
        # Each deviation is linear in its own coordinate, so two points give the line.
        points[:, place] = 0
        at_zero = compiled.derive(points, [name])[name]
        points[:, place] = 1
        points[:, place] = (wanted - at_zero) / (compiled.derive(points, [name])[name] - at_zero)
    return list(points)
