"""Type names for arrays, and the one interval that every table and figure reports."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Integers = NDArray[np.int64]
# A PyTensor variable, or a number or array that PyTensor will take as a constant.
type Tensor = Any

INTERVAL = 0.95


def median_and_interval(draws: Floats) -> dict[str, Floats]:
    """The median and the equal-tailed 95% interval over the first axis."""
    tail = (1 - INTERVAL) / 2
    median, lower, upper = np.quantile(draws, [0.5, tail, 1 - tail], axis=0)
    return {"median": median, "lower": lower, "upper": upper}


def varies(draws: Floats) -> bool:
    """Whether a quantity differs among the draws by more than a solver's rounding."""
    return bool(np.ptp(draws) > 1e-5 * np.abs(draws).max())
