"""Clocks and summaries that the benchmarks share."""

import ctypes
import time

import numba
import numpy as np

from baranov.engine.tape import replay


@numba.njit
def _repeat(function, size, x, out, tape, times):
    for _ in range(times):
        function(size, x, out + 8, out, tape)


def gradient_seconds(compiled, x, repeats):
    """CPU seconds for the log density with its gradient, called in a compiled loop as nutpie calls it."""
    tape, x = compiled._recorded(jacobian=True)[0], np.ascontiguousarray(x)
    function, out = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 6)(replay().address), np.zeros(tape.outputs)
    arguments = function, len(x), x.ctypes.data, out.ctypes.data, tape.words.ctypes.data
    _repeat(*arguments, 1)
    started = time.thread_time()
    _repeat(*arguments, repeats)
    return (time.thread_time() - started) / repeats


def timed(function, *arguments):
    """The result, and the seconds that it took."""
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def spread(values):
    """'median (least to greatest)'."""
    return f"{number(np.median(values))} ({number(min(values))} to {number(max(values))})"


def table(header, rows):
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(cell if isinstance(cell, str) else number(cell) for cell in row) + " |")
    print(flush=True)
