"""Functions that take NumPy arrays and PyTensor variables alike, so that an equation is written once for both."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from baranov.common.arrays import Tensor


def is_symbolic(value: Any) -> bool:
    return any(map(is_symbolic, value)) if isinstance(value, list | tuple) else hasattr(value, "owner")


def _either(name: str, for_arrays: Callable[..., Any] | None = None, module: str = "numpy") -> Callable[..., Tensor]:
    def function(*arguments: Any, **options: Any) -> Tensor:
        if is_symbolic(arguments):
            return getattr(import_module("pytensor.tensor"), name)(*arguments, **options)
        return (for_arrays or getattr(import_module(module), name))(*arguments, **options)

    return function


exp, log, log1p, sqrt, where, maximum, minimum = map(_either, "exp log log1p sqrt where maximum minimum".split())  # noqa: SIM905
stack, concatenate, cumsum = map(_either, ("stack", "concatenate", "cumsum"))
gammaln, erfc = (_either(name, module="scipy.special") for name in ("gammaln", "erfc"))
softplus = _either("softplus", lambda x: np.logaddexp(0, x))
sigmoid = _either("sigmoid", lambda x: np.exp(-np.logaddexp(0, -x)))
clip, expm1 = map(_either, ("clip", "expm1"))


def joined(parts: Sequence[Tensor], axis: int = -1) -> Tensor:
    """Concatenate along an axis counted from the end. Parts that lack the posterior draws' first axis get it."""
    if len(parts) == 1:
        return parts[0]
    if not is_symbolic(parts):
        leading = np.broadcast_shapes(*(np.shape(part)[:axis] for part in parts))
        parts = [np.broadcast_to(part, leading + np.shape(part)[axis:]) for part in parts]
    return concatenate(list(parts), axis=axis)


def stacked(parts: Sequence[Tensor], axis: int = -1) -> Tensor:
    """As `joined`, along a new axis."""
    return joined([part[..., None, *[slice(None)] * (-1 - axis)] for part in parts], axis)


def product(left: Tensor, right: Tensor) -> Tensor:
    """The matrix product over the last two axes."""
    return import_module("pytensor.tensor").dot(left, right) if is_symbolic([left, right]) else left @ right


def normal_below(z: Tensor) -> Tensor:
    """The standard normal distribution function."""
    return erfc(-z / np.sqrt(2)) / 2


def peak(values: Tensor) -> Tensor:
    """The greatest along the last axis, which is kept. PyTensor's own `max` counts its gradient once for every tie."""
    greatest = values.max(axis=-1, keepdims=True)
    if not is_symbolic(values):
        return greatest
    at_peak = values >= greatest
    return where(at_peak, values, 0).sum(axis=-1, keepdims=True) / at_peak.astype("float64").sum(axis=-1, keepdims=True)
