"""The clock for gradients, and the tables in which the benchmarks give their figures."""

import ctypes
import time

import numba
import numpy as np


@numba.njit
def _repeat(function, size, x, out, tape, times):
    for _ in range(times):
        function(size, x, out + 8, out, tape)


def gradient_seconds(compiled, replay, x, timings, repeats):
    """CPU seconds for the log density with its gradient, called in a compiled loop as nutpie calls it.

    It is the least of many short timings, as other work on the machine can only add to each.
    """
    tape, x = compiled._recorded(jacobian=True)[0], np.ascontiguousarray(x)
    function, out = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 6)(replay.address), np.zeros(tape.outputs)
    arguments = function, len(x), x.ctypes.data, out.ctypes.data, tape.words.ctypes.data
    _repeat(*arguments, 1)
    seconds = []
    for _ in range(timings):
        started = time.thread_time()
        _repeat(*arguments, repeats)
        seconds.append(time.thread_time() - started)
    return min(seconds) / repeats


def number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def spread(values):
    """'median (least to greatest)'."""
    return f"{number(np.median(values))} ({number(min(values))} to {number(max(values))})"


def table(header, rows):
    """In Markdown."""
    lines = [[cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in (header, ["---"] * len(header), *lines))
