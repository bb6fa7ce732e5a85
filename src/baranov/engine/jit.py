"""How the numerical loops are compiled, and the arithmetic that they share."""

import hashlib
import inspect
import math
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit
from numba.core.compiler import Compiler
from numba.extending import register_jitable

from baranov.common.arrays import Floats


class _Disjoint(Compiler):
    """Promises that no array which a function writes overlaps another argument, so that short loops need not check."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


# Compiled code allocates nothing, as counting references to its arrays would take longer than its arithmetic.
_OPTIONS = {"error_model": "numpy", "forceinline": True, "_nrt": False, "pipeline_class": _Disjoint}
_LOOPS: set[Callable[..., Any]] = set()


def _inlined(function: Callable[..., Any], **options: Any) -> Any:
    if function not in _LOOPS:
        _LOOPS.add(register_jitable(**_OPTIONS, **options)(function))
    return function


def loop(function: Callable[..., Any]) -> Any:
    """A function that is compiled when other compiled code calls it, and is plain Python otherwise."""
    return _inlined(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A compiled function to call from Python. Its machine code is cached beside the source."""
    compiled = njit(cache=True, error_model="numpy", _nrt=False, nogil=True)(function)
    # Left to itself, Numba would watch the function's own file alone.
    compiled._cache._cache_file._source_stamp = fingerprint(function.__module__)
    return compiled


@cache
def fingerprint(module: str) -> str:
    """A hash of a module's file and of those whose loops it imports, so that no cached code outlives a change."""
    digest, others = hashlib.sha256(Path(inspect.getfile(sys.modules[module])).read_bytes()), {__name__}
    for value in list(vars(sys.modules[module]).values()):
        members = vars(value).values() if inspect.ismodule(value) and value.__name__.startswith("baranov") else [value]
        others |= {member.__module__ for member in members if inspect.isfunction(member) and member in _LOOPS}
    for other in sorted(others - {module}):
        digest.update(fingerprint(other).encode())
    return digest.hexdigest()


# Fast maths is safe only where it is inlined. Left as a function, it may be found in another library, optimised
# differently, when freshly compiled than when cached, and one seed would then give two results.
_fused = partial(_inlined, fastmath={"contract"})
# A loop whose sums may be taken in any order, and so in parallel lanes.
summing = partial(_inlined, fastmath={"contract", "reassoc"})

_LN2 = math.log(2)
# The high part has few enough digits that its multiples are exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


def in_parts(work: Callable[[slice], None], count: int) -> None:
    """Call `work` on slices that make up range(count), one for each core if they are worth a thread."""
    parts = min(os.cpu_count() or 1, count // 1000)
    if parts < 2:
        work(slice(0, count))
        return
    with ThreadPoolExecutor(parts) as pool:
        list(pool.map(work, [slice(*ends) for ends in pairwise(count * n // parts for n in range(parts + 1))]))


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


@loop
def erfcx(x: float) -> float:
    """exp(x^2) erfc(x), by the asymptotic series where erfc is about to underflow."""
    if x < 25:
        return math.exp(x * x) * math.erfc(x)
    r = 0.5 / (x * x)
    return (1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r * (1 - 9 * r))))) / (x * math.sqrt(math.pi))


@summing
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@_fused
def add_scaled(total: Floats, factor: float, values: Floats) -> None:
    """As far as the shorter of the two goes."""
    for i in range(min(len(total), len(values))):
        total[i] += factor * values[i]


@loop
def copy(target: Floats, values: Floats) -> None:
    for i in range(len(target)):
        target[i] = values[i]


@loop
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@loop
def solve(matrix: Floats, vector: Floats) -> None:
    """Replace `vector` with x in matrix x = vector, spoiling the matrix. Its diagonal must outweigh the rest."""
    size = len(vector)
    for i in range(size):
        for j in range(i + 1, size):
            factor = matrix[j, i] / matrix[i, i]
            if factor != 0:
                vector[j] -= factor * vector[i]
                for k in range(i + 1, size):
                    matrix[j, k] -= factor * matrix[i, k]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]


@_fused
def log(x: float) -> float:
    """ln x for x of at least 1e-307, to two units in the last place. Unlike the C library's, it is vectorised.

    With x = 2^k m, m within a factor sqrt(2) of one and s = (m - 1) / (m + 1), ln x = k ln 2 + 2 artanh(s).
    """
    k = np.int32((np.float64(x).view(np.int64) - _ROOT_HALF) >> 52)
    m = np.int64(np.float64(x).view(np.int64) - (np.int64(k) << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    z = s * s
    series = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z * (1 / 19))))
    series = 1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * series)))
    return k * _LN2 + 2 * (s + s * z * series) if (x >= 1e-307) & (x < math.inf) else math.nan


@_fused
def decay(z: float) -> float:
    """exp(-z), to two units in the last place, and vectorised likewise. Past 708 it is zero, and past -709 infinite.

    With -z = k ln 2 + r and r at most ln 2 / 2 in size, it is 2^k times Taylor's series in r.
    """
    k = np.rint(min(max(z, -709.0), 708.0) * (-1 / _LN2))
    r = -z - k * _LN2_HIGH - k * _LN2_LOW
    square = r * r
    even = 1 / 24 + square * (1 / 720 + square * (1 / 40320 + square * (1 / 3628800 + square * (1 / 479001600))))
    odd = 1 / 5040 + square * (1 / 362880 + square * (1 / 39916800 + square * (1 / 6227020800)))
    series = 1 + (r + square * (1 / 2 + square * even + r * (1 / 6 + square * (1 / 120 + square * odd))))
    power = np.int64(np.float64(k + (2.0**52 + 1023)).view(np.int64) << 52).view(np.float64)
    return 0.0 if z > 708 else math.inf if z < -709 else series * power
