"""How the numerical loops are compiled."""

import math

from numba import njit
from numba.extending import register_jitable

# Called from Python. The machine code is cached beside the source, whose file alone Numba watches for changes.
kernel = njit(cache=True, error_model="numpy")
# Called from other compiled code, and plain Python otherwise. A loop allocates nothing: counting references to its
# arrays would take longer than its arithmetic.
loop = register_jitable(error_model="numpy", forceinline=True, _nrt=False)


@loop
def digamma(x: float) -> float:
    """psi(x) = d ln Gamma(x) / dx, by recurrence up to 15 and the asymptotic series from there."""
    total = 0.0
    if x <= 0:
        total, x = -math.pi / math.tan(math.pi * x), 1 - x
    while x < 15:
        total -= 1 / x
        x += 1
    r = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
