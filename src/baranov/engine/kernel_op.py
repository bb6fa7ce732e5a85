"""A loop as one PyTensor Op: a Numba forward pass with a hand-derived reverse pass."""

import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Constant, Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from baranov.common.arrays import Tensor
from baranov.engine.entry_points import Loop, Shape, call_source, key_of, run


class KernelOp(Op):
    """Calls `kernel(*inputs, *outputs)`, which fills in outputs of the given shapes. They start as zeros.

    `reverse(*inputs, *outputs, *cotangents, *results)` fills in the cotangents of the first `differentiable` inputs,
    and may use those of the outputs as working space. Every input is a float array of at least one dimension.
    Where an input at one of the places `optional` is data, its result has no rows and the reverse pass must skip it.
    """

    __props__ = ("identity", "shapes", "differentiable", "optional")
    # How many of the last inputs the kernel may overwrite. It gets copies of those.
    overwritten = 0

    def __init__(
        self,
        kernel: Loop,
        shapes: Sequence[Shape],
        reverse: Loop | None = None,
        differentiable: int = 0,
        optional: tuple[int, ...] = (),
    ) -> None:
        self.kernel, self.reverse = kernel, reverse
        self.shapes, self.differentiable, self.optional = tuple(shapes), differentiable, optional
        self.identity = f"{kernel.__name__}@{key_of(kernel)}"

    def make_node(self, *inputs: Tensor) -> Apply:
        outputs = [pt.tensor(dtype="float64", shape=shape) for shape in self.shapes]
        return Apply(self, [pt.as_tensor(value).astype("float64") for value in inputs], outputs)

    def output_shapes(self, inputs: Sequence[Any]) -> Sequence[Shape]:
        return self.shapes

    def perform(self, node: Apply, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        for cell, output in zip(storage, run(self.kernel, inputs, self.output_shapes(inputs)), strict=True):
            cell[0] = output

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        gradients = [grad_not_implemented(self, i, value) for i, value in enumerate(inputs)]
        if self.reverse is None:
            return gradients
        filled = [
            pt.zeros(shape) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for shape, cotangent in zip(self.shapes, cotangents, strict=True)
        ]
        unwanted = tuple(i for i in self.optional if _is_data(inputs[i]))
        shapes = [(0,) * x.ndim if i in unwanted else x.type.shape for i, x in enumerate(inputs[: self.differentiable])]
        reverse = _Reverse(self.reverse, shapes, optional=unwanted)
        reverse.overwritten = len(filled)
        for i, result in enumerate(reverse(*inputs, *outputs, *filled, return_list=True)):
            gradients[i] = gradients[i] if i in unwanted else result
        return gradients


def kernel_graph(forward: Loop, reverse: Loop, inputs: Any, shapes: Any, optional: Sequence[str] = ()) -> Any:
    """`forward(inputs, outputs)` as a differentiable graph, for named tuples of the inputs and the outputs' shapes.

    `reverse(inputs, outputs, d_outputs, d_inputs)` fills in the last, whose fields are the first of the inputs'.
    """
    arrays = [pt.atleast_1d(pt.as_tensor(value, dtype="float64")) for value in _leaves(inputs)]
    differentiable = list(inspect.signature(reverse).parameters.values())[-1].annotation._fields
    op = KernelOp(forward, _leaves(shapes), reverse, len(differentiable), tuple(map(differentiable.index, optional)))
    return _regrouped(shapes, iter(op(*arrays, return_list=True)))


def _regrouped(like: Any, leaves: Iterator[Tensor]) -> Any:
    return type(like)(*(_regrouped(part, leaves) for part in like)) if hasattr(like, "_fields") else next(leaves)


def _leaves(group: Any) -> list[Tensor]:
    return [leaf for part in group for leaf in _leaves(part)] if hasattr(group, "_fields") else [group]


class _Reverse(KernelOp):
    """Its outputs have the shapes of its first inputs, which the graph may not know."""

    def output_shapes(self, inputs: Sequence[Any]) -> Sequence[Shape]:
        return [shape if i in self.optional else inputs[i].shape for i, shape in enumerate(self.shapes)]


def _is_data(variable: Tensor) -> bool:
    return isinstance(variable, Constant | SharedVariable)


@register_funcify_default_op_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **_: Any) -> Any:
    """For PyMC's own samplers, which compile the graph with PyTensor."""
    inputs, outputs = [f"x{i}" for i in range(len(node.inputs))], [f"y{i}" for i in range(len(node.outputs))]
    shapes = [f"x{i}.shape" if None in shape else shape for i, shape in enumerate(op.shapes)]
    names: dict[str, Any] = {"np": np}
    lines = [
        f"def call({', '.join(inputs)}):",
        *(f"    {name} = np.zeros({shape})" for name, shape in zip(outputs, shapes, strict=True)),
        # Copies are contiguous and writable.
        f"    {call_source(op.kernel, [*(f'{name}.copy()' for name in inputs), *outputs], names)}",
        f"    return {', '.join(outputs)}",
    ]
    return numba_njit(compile_numba_function_src("\n".join(lines), "call", names))
