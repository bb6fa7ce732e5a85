"""A tape seen in other coordinates, x = centre + L z, in which a normal approximation to the posterior is standard."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from scipy.linalg import solve_triangular

from baranov.common.arrays import Floats
from baranov.engine.entry_points import DOUBLES, c_function
from baranov.engine.jit import add_scaled, dot, fingerprint

# `data` holds the tape's function and words, as addresses, and then the centre and the rows of L.
_WHITENED = """
def entry(size, z, slopes, density, data):
    n = np.intp(size)
    addresses, numbers = carray(data, 2, np.int64), carray(data, 2 + n + n * (n + 1) // 2, np.float64)
    z, slopes, x, by_x = carray(z, n), carray(slopes, n), np.empty(n), np.empty(n)
    for i in range(n):
        first = 2 + n + i * (i + 1) // 2
        x[i] = numbers[2 + i] + dot(numbers[first : first + i + 1], z)
    status = replay_at(addresses[0], size, x.ctypes.data, by_x.ctypes.data, density, addresses[1])
    slopes[:] = 0.0
    for i in range(n):
        add_scaled(slopes[: i + 1], by_x[i], numbers[2 + n + i * (i + 1) // 2 :])
    # Using `x` here keeps it alive through the call.
    return status if np.isfinite(x[0]) else 4
"""


@dataclass(frozen=True)
class Whitening:
    centre: Floats
    root: Floats  # L, lower triangular

    def original(self, z: Floats) -> Floats:
        return self.centre + z @ self.root.T

    def whitened(self, x: Floats) -> Floats:
        return solve_triangular(self.root, (x - self.centre).T, lower=True).T

    def data(self, replay: int, words: int) -> Floats:
        """What `whitened_replay` takes, given the addresses of the replay and of a tape's words."""
        addresses = np.array([replay, words], np.int64).view(float)
        return np.concatenate([addresses, self.centre, self.root[np.tril_indices(len(self.centre))]])


@cache
def whitened_replay() -> Any:
    names = {"np": np, "carray": numba.carray, "dot": dot, "add_scaled": add_scaled, "replay_at": _replay_at}
    signature = types.int64(types.uint64, DOUBLES, DOUBLES, DOUBLES, types.voidptr)
    return c_function(_WHITENED, signature, names, fingerprint(__name__))


@numba.extending.intrinsic
def _replay_at(_context: Any, address: Any, size: Any, x: Any, slopes: Any, density: Any, words: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [argument.type for argument in arguments[1:]])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.int64(address, size, x, slopes, density, words), generate
