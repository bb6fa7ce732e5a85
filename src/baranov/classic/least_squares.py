"""The covariance of least-squares estimates."""

import numpy as np
from numpy.typing import NDArray

from baranov.common.arrays import Floats


def covariance(jacobian: Floats, variance: float, tolerance: float) -> tuple[Floats, NDArray[np.bool_]]:
    """s^2 (J'J)^-1, and which parameters the data leave undetermined; their entries mean nothing.

    A direction is undetermined if its singular value is below `tolerance` times the largest.
    """
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    kept = singular > tolerance * singular[0]
    scaled = directions[kept] / singular[kept, None]
    return variance * scaled.T @ scaled, (directions[~kept] ** 2).sum(axis=0) > 1e-6
