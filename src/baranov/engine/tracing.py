"""Running a PyTensor graph on arrays of cells, which records it for a tape.

NumPy itself does the indexing, reshaping and broadcasting of the cells, so these cost nothing in the replay. Whatever
depends on data alone is worked out here, once.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from pymc.logprob.utils import CheckParameterValue
from pytensor import scalar
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import DeepCopyOp, ViewOp
from pytensor.gradient import DisconnectedGrad, ZeroGrad
from pytensor.graph import Apply, Constant
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import basic, subtensor
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.extra_ops import CumOp
from pytensor.tensor.math import Dot
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from baranov.common.arrays import Floats, Tensor
from baranov.engine.jit import loop
from baranov.engine.kernel_op import KernelOp
from baranov.engine.tape import FORMULAS, Cell, Number, Numbers, Recorder

# Ops that only move or add the elements of their first inputs, so that their own Python code serves for cells.
_MOVES = {
    **dict.fromkeys((DimShuffle, Reshape, SpecifyShape, basic.Split, ViewOp, DisconnectedGrad, ZeroGrad), 1),
    **dict.fromkeys((subtensor.Subtensor, subtensor.AdvancedSubtensor, Shape, Shape_i), 1),
    **dict.fromkeys((subtensor.IncSubtensor, subtensor.AdvancedIncSubtensor), 2),
}
# The other scalar operations, in terms of the tape's. `f` applies one of those.
_COMPOSED: dict[str, Callable[..., Number]] = {
    "Identity": lambda f, a: a,
    "Second": lambda f, a, b: b,
    "Sqr": lambda f, a: f("Mul", a, a),
    "Reciprocal": lambda f, a: f("TrueDiv", 1.0, a),
    "GT": lambda f, a, b: f("LT", b, a),
    "GE": lambda f, a, b: f("LE", b, a),
    "NEQ": lambda f, a, b: f("Sub", 1.0, f("EQ", a, b)),
    "IsInf": lambda f, a: f("EQ", f("Abs", a), np.inf),
    "Sign": lambda f, a: f("Switch", f("LT", 0.0, a), 1.0, f("Switch", f("LT", a, 0.0), -1.0, a)),
    "Clip": lambda f, a, low, high: f("Switch", f("LT", a, low), low, f("Switch", f("LT", high, a), high, a)),
}
_LOGICAL: dict[str, Callable[..., Number]] = {
    "AND": lambda f, a, b: f("Minimum", a, b),
    "OR": lambda f, a, b: f("Maximum", a, b),
    "Invert": lambda f, a: f("Sub", 1.0, a),
}
_PAIRS = {scalar.add: np.add, scalar.mul: np.multiply}
_unwrapped = np.frompyfunc(lambda number: number.item() if isinstance(number, np.ndarray) else number, 1, 1)


class UntraceableError(Exception):
    """The graph applies to its parameters an operation that a tape does not have."""


def trace(outputs: Sequence[Tensor], given: Mapping[Tensor, Any], recorder: Recorder) -> list[Any]:
    """The outputs for the given leaves, which are arrays of numbers or of cells. With no cells, plain evaluation."""
    values = dict(given)

    def value(variable: Tensor) -> Any:
        return variable.data if isinstance(variable, Constant) else values[variable]

    with np.errstate(all="ignore"):
        for node in toposort(outputs, blockers=list(given)):
            inputs = [value(variable) for variable in node.inputs]
            if isinstance(node.op, OpFromGraph):
                # Softmax, logsumexp and their like are small graphs of operations that the tape has.
                results = trace(node.op.inner_outputs, dict(zip(node.op.inner_inputs, inputs, strict=True)), recorder)
            elif any(map(_traced, inputs)):
                results = [_settled(*pair) for pair in zip(_record(node, inputs, recorder), node.outputs, strict=True)]
            elif _gives_minus_infinity(node) and not all(inputs[1:]):
                results = [np.full(np.shape(inputs[0]), -np.inf)]
            else:
                results = _perform(node, inputs)
            values.update(zip(node.outputs, results, strict=True))
    return [value(output) for output in outputs]


def numbers(array: Any) -> Numbers:
    return array if _traced(array) else np.asarray(array, dtype=float).astype(object)


def _traced(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _settled(result: Any, variable: Tensor) -> Any:
    """A result with no cell left in it is data again."""
    array = np.asarray(result)
    return array if any(type(number) is Cell for number in array.flat) else array.astype(variable.dtype)


def _gives_minus_infinity(node: Apply) -> bool:
    return isinstance(node.op, CheckParameterValue) and node.op.can_be_replaced_by_ninf


def _perform(node: Apply, inputs: Sequence[Any]) -> list[Any]:
    # PyTensor's own code takes no more than 32 terms.
    if isinstance(node.op, Elemwise) and len(inputs) > 30 and (pair := _PAIRS.get(node.op.scalar_op)):
        return [np.asarray(reduce(pair, inputs, np.array(pair.identity, node.outputs[0].dtype)))]
    storage = {variable: [value] for variable, value in zip(node.inputs, inputs, strict=True)}
    storage |= {variable: [None] for variable in node.outputs}
    node.op.make_thunk(node, storage, {variable: [False] for variable in storage}, [], impl="py")()
    return [storage[variable][0] for variable in node.outputs]


def _record(node: Apply, inputs: list[Any], recorder: Recorder) -> Sequence[Any]:
    op = node.op
    if (moved := _MOVES.get(type(op))) and not any(map(_traced, inputs[moved:])):
        storage: list[list[Any]] = [[None] for _ in node.outputs]
        op.perform(node, [*map(numbers, inputs[:moved]), *inputs[moved:]], storage)
        # Assigning an array of no dimensions to one element stores the array itself.
        return [_unwrapped(cell[0]) if moved == 2 else cell[0] for cell in storage]
    if isinstance(op, basic.Alloc) and not any(map(_traced, inputs[1:])):
        return [np.broadcast_to(inputs[0], [int(size) for size in inputs[1:]])]

    arrays = [numbers(array) for array in inputs]
    match op:
        case basic.ScalarFromTensor() | basic.TensorFromScalar() | DeepCopyOp():
            return arrays
        case basic.MakeVector():
            return [np.stack(arrays)]
        case basic.Join():
            return [np.concatenate(arrays, axis=op.axis)]
        case CumOp(mode="add"):
            return [np.cumsum(arrays[0], axis=op.axis)]
        case KernelOp():
            return recorder.call(op.kernel, arrays, op.output_shapes(arrays), op.overwritten)
        case Dot() if arrays[0].ndim == arrays[1].ndim == 2 and arrays[0].shape[1] == len(arrays[1]):
            return recorder.call(_multiply, arrays, [(len(arrays[0]), arrays[1].shape[1])], 0)
        case CheckAndRaise():
            holds = reduce(partial(recorder.apply, "Minimum"), [condition.item() for condition in arrays[1:]])
            failed = -np.inf if _gives_minus_infinity(node) else np.nan
            return [np.frompyfunc(lambda number: recorder.apply("Switch", holds, number, failed), 1, 1)(arrays[0])]
        case Elemwise():
            function = _scalar(node, recorder)
            if isinstance(op.scalar_op.nin, int) and op.scalar_op.nin > 0:
                return [function(*arrays)]
            # A sum or product of many. Data and small arrays come first, which leaves the least to replay.
            order = sorted(range(len(arrays)), key=lambda i: (_traced(inputs[i]), arrays[i].size))
            return [reduce(function, [arrays[i] for i in order])]
        case CAReduce() if arrays[0].size:
            return [_reduce(_scalar(node, recorder), arrays[0], op.axis)]
    raise UntraceableError(op)


def _scalar(node: Apply, recorder: Recorder) -> Any:
    """A node's scalar operation as a NumPy function of cells."""
    op, kinds = node.op.scalar_op, {variable.dtype for variable in node.inputs}
    name = type(op).__name__ if type(op).__module__.startswith("pytensor.scalar") else ""
    if name == "Cast" and (node.outputs[0].dtype == "float64" or kinds == {"bool"}):
        name = "Identity"
    # On booleans, PyTensor's arithmetic is logic.
    if name in FORMULAS and (node.outputs[0].dtype != "bool" or name in ("LT", "LE", "EQ", "Switch", "Mul")):
        function = partial(recorder.apply, name)
    elif name in _COMPOSED or (name in _LOGICAL and kinds == {"bool"}):
        function = partial((_COMPOSED | _LOGICAL)[name], recorder.apply)
    else:
        raise UntraceableError(node.op)
    return np.frompyfunc(function, op.nin if op.nin > 0 else 2, 1)


def _reduce(function: Any, array: Numbers, axes: Sequence[int] | None) -> Any:
    """In pairs, so that each round is one loop in the replay."""
    axes = range(array.ndim) if axes is None else axes
    rows = np.moveaxis(array, list(axes), range(len(axes)))
    rows = rows.reshape(-1, *rows.shape[len(axes) :])
    while (half := len(rows) // 2) > 0:
        rows = np.concatenate([function(rows[:half], rows[half : 2 * half]), rows[2 * half :]])
    return rows[0]


@loop
def _multiply(left: Floats, right: Floats, product: Floats) -> None:
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            factor = left[i, k]
            for j in range(right.shape[1]):
                product[i, j] += factor * right[k, j]
