"""A kernel run once for each of many posterior draws, through the machine code that the fit itself uses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import intrinsic

from baranov.common.arrays import Floats, Integers
from baranov.engine.entry_points import DOUBLES, INDICES, Loop, call_at, entry_point
from baranov.engine.jit import in_parts, kernel


@dataclass(frozen=True)
class ByDraw:
    """An input whose last axes are the kernel's. An axis before those runs over the draws."""

    values: Any
    axes: int


def run_draws(
    function: Loop, inputs: Any, shapes: Any, wanted: Sequence[str], draws: Integers, own: Sequence[str] = ()
) -> dict[str, Floats]:
    """The `wanted` outputs of `function(inputs, outputs)`, with a row for each of the numbers in `draws`.

    The inputs named in `own` have a row for each of those numbers already, as when one draw is tried at several rates.
    """
    if not len(draws):
        return {name: np.empty((0, *getattr(shapes, name))) for name in wanted}
    arrays = []
    for value in inputs:
        array = np.ascontiguousarray(value.values if isinstance(value, ByDraw) else value, dtype=float)
        by_draw = isinstance(value, ByDraw) and np.ndim(value.values) > value.axes
        arrays.append(array.reshape(len(array), *array.shape[1:] or (1,)) if by_draw else array[None])
    every = [*(array.shape[1:] for array in arrays), *shapes]
    starts = np.cumsum([0, *map(math.prod, every)])
    layout = np.array([n for start, shape in zip(starts, every, strict=False) for n in (start, *shape)], np.uint32)
    memory = np.concatenate([*(array[0].ravel() for array in arrays), np.zeros(starts[-1] - starts[len(arrays)])])
    results = {name: np.empty((len(draws), *getattr(shapes, name))) for name in wanted}

    def copies(named: dict[int, Floats], by_row: Sequence[bool]) -> Integers:
        rows = [(x.ctypes.data, starts[i], x[0].size, flag) for (i, x), flag in zip(named.items(), by_row, strict=True)]
        return np.array(rows, np.int64).reshape(-1, 4)

    varying = {i: array for i, array in enumerate(arrays) if len(array) > 1}
    taken = copies(varying, [inputs._fields[i] in own for i in varying])
    address, numbers = entry_point(function, tuple(map(len, every))).address, np.array(draws, np.int64)
    given = copies({len(arrays) + shapes._fields.index(name): x for name, x in results.items()}, [True] * len(results))
    cleared = int(starts[len(arrays)])
    in_parts(
        lambda part: _run(address, memory.copy(), layout, cleared, taken, given, numbers, part.start, part.stop),
        len(draws),
    )
    return results


@kernel
def _run(
    address: int, memory: Floats, layout: Any, cleared: int, taken: Integers, given: Integers, draws: Integers,
    first: int, last: int,
) -> None:  # fmt: skip
    """Each row of `taken` and `given` is an array's address, its place in memory, its size, and if it is `own`."""
    for row in range(first, last):
        for j in range(len(taken)):
            size, place = taken[j, 2], memory[taken[j, 1] :]
            source = _doubles(taken[j, 0] + 8 * size * (row if taken[j, 3] else draws[row]))
            for i in range(size):
                place[i] = source[i]
        outputs = memory[cleared:]
        for i in range(len(outputs)):
            outputs[i] = 0.0
        call_at(address, _doubles(memory.ctypes.data), _indices(layout.ctypes.data))
        for j in range(len(given)):
            size, place = given[j, 2], memory[given[j, 1] :]
            target = _doubles(given[j, 0] + 8 * size * row)
            for i in range(size):
                target[i] = place[i]


def _pointer_to(kind: Any) -> Any:
    @intrinsic
    def pointer(_context: Any, address: Any) -> Any:
        return kind(address), lambda context, builder, _, given: builder.inttoptr(
            given[0], context.get_value_type(kind)
        )

    return pointer


_doubles, _indices = _pointer_to(DOUBLES), _pointer_to(INDICES)
