"""A calculation on single numbers, recorded once and replayed by one compiled function.

Numba takes a minute to compile a model's graph, and again for each change of years or priors. A tape is data, so it
takes no compiling. Operations of one kind whose arguments are ready are replayed together, in one short loop.
"""

import ctypes
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from baranov.common.arrays import Floats
from baranov.engine.entry_points import DOUBLES, Loop, Shape, advanced, c_function, call_at, entry_point
from baranov.engine.jit import digamma, erfcx, fingerprint

# By the names of PyTensor's scalar operations. True and false are one and zero.
FORMULAS = {
    "Add": "{a} + {b}",
    "Mul": "{a} * {b}",
    "Sub": "{a} - {b}",
    "TrueDiv": "{a} / {b}",
    "Neg": "-{a}",
    "Switch": "choose({a} != 0, {b}, {c})",
    "Exp": "math.exp({a})",
    "Log": "math.log({a})",
    "Sigmoid": "1 / (1 + math.exp(-{a}))",
    "Softplus": "max({a}, 0.0) + math.log1p(math.exp(-abs({a})))",
    "LT": "{a} < {b}",
    "LE": "{a} <= {b}",
    "EQ": "{a} == {b}",
    "Maximum": "choose(({a} > {b}) | ({a} != {a}), {a}, {b})",
    "Minimum": "choose(({a} < {b}) | ({a} != {a}), {a}, {b})",
    "Sqrt": "math.sqrt({a})",
    "Pow": "{a} ** {b}",
    "Log1p": "math.log1p({a})",
    "Expm1": "math.expm1({a})",
    "Abs": "abs({a})",
    "GammaLn": "math.lgamma({a})",
    "Psi": "digamma({a})",
    "Erf": "math.erf({a})",
    "Erfc": "math.erfc({a})",
    "Erfcx": "erfcx({a})",
    "Tanh": "math.tanh({a})",
}
# The other steps. The last two are for long runs of neighbours, which need no list of addresses.
_CALL, _CLEAR, _PLACE, _COPY_RUN, _ADD_RUN = range(5)
_LONG_RUN = 24
_CODES = {name: code for code, name in enumerate(FORMULAS, start=5)}

# The signature and the status that nutpie asks of a log density. The tape's first output goes to `first`.
_REPLAY = """
def entry(size, x, rest, first, tape):
    header = carray(tape, 6, np.int64)
    constants, entries, steps, outputs = header[1], header[2], header[3], header[4]
    floats = carray(tape, 6 + constants, np.float64)
    words = pointer(carray(tape, 1, np.uint32))
    words = advanced(words, 2 * (6 + constants + entries))
    memory = np.empty(header[0])
    m, addresses = pointer(memory), advanced(pointer(header), 6 + constants)
    for i in range(constants):
        m[i] = floats[6 + i]
    for i in range(np.intp(size)):
        m[constants + i] = x[i]
    for _ in range(steps):
        code, count, start = words[0], np.intp(words[1]), words[2]
        out, at, words = advanced(m, start), advanced(words, 4), advanced(words, 4 + np.intp(words[3]))
        if code == {call}:
            call_at(addresses[start], m, at)
        elif code == {clear}:
            for i in range(count):
                out[i] = 0.0
        elif code == {place}:
            for i in range(count):
                m[at[2 * i]] = m[at[2 * i + 1]]
        elif code == {copy_run}:
            source = advanced(m, at[0])
            for i in range(count):
                out[i] = source[i]
        elif code == {add_run}:
            source, other = advanced(m, at[0]), advanced(m, at[1])
            for i in range(count):
                out[i] = source[i] + other[i]
{formulas}
    status = 0
    for i in range(1, outputs):
        rest[i - 1] = m[words[i]]
        status = status if math.isfinite(rest[i - 1]) else 3
    # Through the array itself, which would otherwise be freed before its pointer was done with.
    first[0] = memory[words[0]]
    return status if math.isfinite(first[0]) else 4
"""
_FORMULA = """
        elif code == {code}:
            for i in range(count):
                out[i] = {formula}"""


class Cell:
    """A number that depends on the inputs. Its arguments are cells or floats, or the one `Call` that fills it."""

    __slots__ = ("arguments", "depth", "operation", "recorder")

    def __init__(self, recorder: "Recorder", operation: str, arguments: tuple[Any, ...], depth: int) -> None:
        self.recorder, self.operation, self.arguments, self.depth = recorder, operation, arguments, depth

    def __add__(self, other: "Number") -> "Number":
        return NotImplemented if isinstance(other, np.ndarray) else self.recorder.apply("Add", self, other)

    __radd__ = __add__


type Number = Cell | float
type Numbers = NDArray[np.object_]


@dataclass(eq=False)
class Call:
    """A kernel's entry point, with arrays of numbers. It may overwrite the last `overwritten` of its inputs."""

    entry: Any
    inputs: Sequence[Numbers]
    outputs: list[Numbers]
    overwritten: int
    depth: int


class Recorder:
    """Makes cells, and none for work that it has already recorded or that changes nothing."""

    def __init__(self, size: int) -> None:
        self.inputs = np.array([Cell(self, "input", (), 0) for _ in range(size)], dtype=object)
        self._known: dict[tuple[Any, ...], Cell] = {}

    def apply(self, operation: str, *arguments: Number) -> Number:
        shortcut = self._shortcut(operation, *arguments)
        if shortcut is not None:
            return shortcut
        key = (operation, *arguments)
        if (cell := self._known.get(key)) is None:
            cell = self._known[key] = Cell(self, operation, arguments, 1 + _depth(arguments))
        return cell

    def call(self, kernel: Loop, inputs: Sequence[Numbers], shapes: Sequence[Shape], overwritten: int) -> list[Numbers]:
        entry = entry_point(kernel, (*(array.ndim for array in inputs), *map(len, shapes)))
        call = Call(entry, inputs, [], overwritten, 1 + max(_depth(array.flat) for array in inputs))
        for shape in shapes:
            cells = [Cell(self, "result", (call,), call.depth) for _ in range(math.prod(shape))]
            call.outputs.append(np.array(cells, dtype=object).reshape(shape))
        return call.outputs

    def _shortcut(self, operation: str, a: Any, b: Any = None, c: Any = None) -> Number | None:
        if operation in ("Add", "Mul") and type(a) is float:
            if type(b) is float:
                return a + b if operation == "Add" else a * b
            a, b = b, a
        if (operation in ("Add", "Sub") and b == 0) or (operation in ("Mul", "TrueDiv", "Pow") and b == 1):
            return a
        if (operation == "Mul" and b == 0) or (operation == "TrueDiv" and a == 0):
            return 0.0
        if operation == "Switch" and (type(a) is float or b is c):
            return b if a else c
        if operation == "Pow" and b in (2, 3, 4, -1, -2):
            lower = self.apply("Pow", a, b - 1 if b > 0 else -b)
            return self.apply("Mul", lower, a) if b > 0 else self.apply("TrueDiv", 1.0, lower)
        # The gradient of a branch not taken is zero, even where its own slope is infinite. PyTensor does the same.
        if operation in ("Mul", "TrueDiv"):
            for one, other in ((a, b), (b, a))[: 1 + (operation == "Mul")]:
                if type(one) is Cell and one.operation == "Switch" and 0 in one.arguments[1:]:
                    condition, *branches = one.arguments
                    return self.apply("Switch", condition, *(self.apply(operation, x, other) for x in branches))
        return None


class Tape:
    """The steps from a recorder's inputs to some outputs. `words` is all that the replay needs, in any thread."""

    def __init__(self, inputs: Numbers, outputs: Sequence[Number]) -> None:
        cells, calls = _needed(outputs)
        self.size, self.outputs = len(inputs), len(outputs)
        self._entries = [call.entry for call in calls]
        self._steps: list[list[int]] = []
        self._constants: list[float] = []
        self._address: dict[Any, int] = {}

        # The memory holds the constants, then the inputs, and then each result in the order of its making.
        loose = []
        for call in calls:
            for place, array in enumerate(call.inputs):
                if place >= len(call.inputs) - call.overwritten or any(type(x) is Cell for x in array.flat):
                    loose.append(array.ravel())
                elif (key := tuple(array.flat)) not in self._address:
                    self._address[key] = len(self._constants)
                    self._constants += key
        for numbers in (outputs, *loose, *(cell.arguments for cell in cells)):
            for number in numbers:
                if type(number) is float and number not in self._address:
                    self._address[number] = len(self._constants)
                    self._constants.append(number)
        self._end = len(self._constants)
        self._reserve(inputs)

        batches: dict[tuple[int, int], list[Any]] = defaultdict(list)
        for cell in cells:
            batches[cell.depth, _CODES[cell.operation]].append(cell)
        for number, call in enumerate(calls):
            batches[call.depth, _CALL].append(number)
        for (_, code), batch in sorted(batches.items()):
            if code == _CALL:
                for number in batch:
                    self._call(number, calls[number])
            else:
                self._operate(code, batch)

        self.memory = self._end
        header = [self._end, len(self._constants), len(calls), len(self._steps), len(outputs), 0]
        self.words = np.concatenate(
            [
                np.array(header, np.int64).view(np.uint32),
                np.array(self._constants, float).view(np.uint32),
                np.array([entry.address for entry in self._entries], np.int64).view(np.uint32),
                *(np.array(step, np.uint32) for step in self._steps),
                np.array([self._address[output] for output in outputs], np.uint32),
            ]
        )
        del self._address, self._constants, self._steps
        self._replay = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 5)(replay().address)

    def __call__(self, points: Floats) -> Floats:
        """The outputs for each row of inputs."""
        points = np.ascontiguousarray(points, dtype=float).reshape(-1, self.size)
        results = np.empty((len(points), self.outputs))
        x, out, words = points.ctypes.data, results.ctypes.data, self.words.ctypes.data
        for _ in range(len(points)):
            self._replay(self.size, x, out + 8, out, words)
            x, out = x + 8 * self.size, out + 8 * self.outputs
        return results

    def _reserve(self, cells: Any) -> int:
        start, self._end = self._end, self._end + len(cells)
        self._address.update(zip(cells, range(start, self._end), strict=True))
        return start

    def _step(self, code: int, count: int, start: int, operands: Sequence[int] = ()) -> None:
        self._steps.append([code, count, start, len(operands), *operands])

    def _operate(self, code: int, cells: list[Cell]) -> None:
        operands = [tuple(map(self._address.__getitem__, cell.arguments)) for cell in cells]
        runs, rest = _runs(operands) if code == _CODES["Add"] else ([], range(len(cells)))
        for run in runs:
            self._step(_ADD_RUN, len(run), self._reserve([cells[i] for i in run]), operands[run[0]])
        if rest:
            self._step(code, len(rest), self._reserve([cells[i] for i in rest]), [n for i in rest for n in operands[i]])

    def _call(self, number: int, call: Call) -> None:
        """Kernels take whole arrays, so inputs that are scattered, or will be overwritten, are first copied."""
        first, layout, moves = self._end, [], []
        for place, array in enumerate(call.inputs):
            start = self._whole(array) if place < len(call.inputs) - call.overwritten else None
            if start is None:
                start, self._end = self._end, self._end + array.size
                moves += [(i, self._address[x]) for i, x in enumerate(array.flat, start) if x != 0]
            layout += [start, *array.shape]
        for array in call.outputs:
            layout += [self._reserve(array.ravel()), *array.shape]
        self._step(_CLEAR, self._end - first, first)
        runs, rest = _runs(moves)
        for run in runs:
            self._step(_COPY_RUN, len(run), moves[run[0]][0], moves[run[0]][1:])
        self._step(_PLACE, len(rest), 0, [n for i in rest for n in moves[i]])
        self._step(_CALL, 0, number, layout)

    def _whole(self, array: Numbers) -> int | None:
        """Where an array starts, if it already lies in the memory in order."""
        if (start := self._address.get(tuple(array.flat))) is not None:
            return start
        addresses = [self._address[number] for number in array.flat]
        return addresses[0] if addresses == list(range(addresses[0], addresses[0] + array.size)) else None


def _runs(pairs: Sequence[tuple[int, ...]]) -> tuple[list[list[int]], Sequence[int]]:
    """The places of the pairs of addresses that make long runs, each one on from the last; and those of the rest."""
    if len(pairs) < _LONG_RUN:
        return [], range(len(pairs))
    array = np.array(pairs)
    order = np.lexsort([array[:, 0], array[:, 1] - array[:, 0]])
    breaks = np.flatnonzero((np.diff(array[order], axis=0) != 1).any(axis=1)) + 1
    ends, places = [0, *breaks.tolist(), len(pairs)], order.tolist()
    pieces = [places[start:end] for start, end in pairwise(ends)]
    rest = sorted(place for piece in pieces if len(piece) < _LONG_RUN for place in piece)
    return [piece for piece in pieces if len(piece) >= _LONG_RUN], rest


def _depth(numbers: Iterable[Any]) -> int:
    return max([number.depth for number in numbers if type(number) is Cell], default=0)


def _needed(outputs: Sequence[Number]) -> tuple[list[Cell], list[Call]]:
    """The operations and calls on which the outputs depend."""
    seen: dict[Any, None] = {}
    waiting: list[Any] = list(outputs)
    while waiting:
        item = waiting.pop()
        if type(item) is not float and item not in seen:
            seen[item] = None
            waiting += item.arguments if type(item) is Cell else [x for array in item.inputs for x in array.flat]
    cells = [item for item in reversed(seen) if type(item) is Cell and item.operation in _CODES]
    return cells, [item for item in seen if type(item) is Call]


@cache
def replay() -> Any:
    """The C function that runs any tape."""
    loops = []
    for name, formula in FORMULAS.items():
        letters = [letter for letter in "abc" if f"{{{letter}}}" in formula]
        operands = {letter: f"m[at[{len(letters)} * i + {place}]]" for place, letter in enumerate(letters)}
        loops.append(_FORMULA.format(code=_CODES[name], formula=formula.format(**operands)))
    codes = {"call": _CALL, "clear": _CLEAR, "place": _PLACE, "copy_run": _COPY_RUN, "add_run": _ADD_RUN}
    source = _REPLAY.format(**codes, formulas="".join(loops))
    names = {"np": np, "math": math, "carray": numba.carray, "digamma": digamma, "erfcx": erfcx, "choose": _choose}
    names |= {"pointer": _pointer, "advanced": advanced, "call_at": call_at}
    signature = types.int64(types.uint64, DOUBLES, DOUBLES, DOUBLES, types.voidptr)
    return c_function(source, signature, names, fingerprint(__name__) + fingerprint(entry_point.__module__))


@numba.extending.intrinsic
def _choose(_context: Any, condition: Any, first: Any, second: Any) -> Any:
    return first(condition, first, second), lambda _context, builder, _signature, values: builder.select(*values)


@numba.extending.intrinsic
def _pointer(_context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), generate
