"""Loops compiled as C functions, which are cached on disk and serve arrays of any size."""

import hashlib
import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import np_cfarray
from pytensor.link.numba.cache import compile_numba_function_src

from baranov.common.arrays import Floats
from baranov.engine.jit import fingerprint

type Shape = tuple[int, ...]
type Loop = Callable[..., None]

DOUBLES, INDICES = types.CPointer(types.float64), types.CPointer(types.uint32)


def key_of(function: Loop) -> str | None:
    """What identifies a loop's machine code. One that its file does not identify has a `key` of its own, or None."""
    return getattr(function, "key", fingerprint(function.__module__) + fingerprint(__name__))


def call_source(function: Loop, arrays: Iterable[str], names: dict[str, Any]) -> str:
    """Source that calls a loop with these arrays, grouped into the named tuples that its annotations ask for.

    A field or argument that is a float or an int takes its array's one value. `names` gets all that the source uses.
    """
    remaining = iter(arrays)

    def argument(kind: Any) -> str:
        if kind in (float, int):
            return f"{kind.__name__}({next(remaining)}[0])"
        return call(kind, kind._fields) if hasattr(kind, "_fields") else next(remaining)

    def call(target: Any, parts: Iterable[str]) -> str:
        names[target.__name__] = target
        return f"{target.__name__}({', '.join(argument(target.__annotations__.get(part)) for part in parts)})"

    return call(function, inspect.signature(function).parameters)


def c_function(source: str, signature: Any, names: dict[str, Any], key: str | None) -> Any:
    """Compile the function `entry` in `source`. `key` identifies all that it calls; without one it is not cached."""
    if key is not None:
        key = hashlib.sha256(f"{key}{source}".encode()).hexdigest()
    function = compile_numba_function_src(source, "entry", {**names, "__name__": __name__}, cache_key=key)
    return numba.cfunc(signature, cache=key is not None, error_model="numpy")(function)


@cache
def entry_point(function: Loop, dimensions: Shape) -> Any:
    """`function` of arrays with these numbers of dimensions, as a C function of (memory, layout).

    The layout gives, for each array in turn, where it starts in the memory and then its shape.
    """
    views, at = [], 0
    for count in dimensions:
        shape = "".join(f"np.intp(layout[{at + 1 + axis}]), " for axis in range(count))
        views.append(f"view(advanced(memory, layout[{at}]), ({shape}))")
        at += 1 + count
    names = {"view": _view, "advanced": advanced, "np": np}
    source = f"def entry(memory, layout): {call_source(function, views, names)}"
    return c_function(source, types.void(DOUBLES, INDICES), names, key_of(function))


def run(function: Loop, inputs: Sequence[Floats], shapes: Sequence[Shape]) -> list[Floats]:
    """Run a loop on copies of `inputs`, followed by zeroed outputs of these shapes, and return the outputs."""
    every = [*(np.shape(array) for array in inputs), *shapes]
    entry = entry_point(function, tuple(map(len, every)))
    starts = np.cumsum([0, *map(math.prod, every)])
    memory = np.concatenate([*map(np.ravel, inputs), np.zeros(starts[-1] - starts[len(inputs)])], dtype=float)
    layout = np.array([n for start, shape in zip(starts, every, strict=False) for n in (start, *shape)], np.uint32)
    doubles, indices = entry.ctypes.argtypes
    entry.ctypes(memory.ctypes.data_as(doubles), layout.ctypes.data_as(indices))
    pieces = np.split(memory, starts[1:-1])[len(inputs) :]
    return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=True)]


@intrinsic
def advanced(_context: Any, pointer: Any, count: Any) -> Any:
    """The pointer `count` elements on."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [context.cast(builder, arguments[1], count, types.intp)])

    return pointer(pointer, count), generate


@intrinsic
def call_at(_context: Any, address: Any, memory: Any, layout: Any) -> Any:
    """Call the entry point at an address."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments[1:]])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), arguments[1:])

    return types.void(address, memory, layout), generate


@intrinsic
def _view(_context: Any, pointer: Any, shape: Any) -> Any:
    """`numba.carray`, but far quicker to compile."""
    return types.Array(pointer.dtype, len(shape), "C")(pointer, shape), np_cfarray
