"""The covariance of least-squares estimates."""

import numpy as np
from numpy.typing import NDArray

from baranov.common.arrays import Floats

UNDETERMINED = "the catches do not determine this"
# A direction is undetermined if its singular value is below this share of the largest.
_TOLERANCE = 1e-7


def covariance(jacobian: Floats, variance: float) -> tuple[Floats, NDArray[np.bool_]]:
    """s^2 (J'J)^-1, and which parameters the data leave undetermined; their entries mean nothing."""
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    kept = singular > _TOLERANCE * singular[0]
    scaled = directions[kept] / singular[kept, None]
    return variance * scaled.T @ scaled, (directions[~kept] ** 2).sum(axis=0) > 1e-6
