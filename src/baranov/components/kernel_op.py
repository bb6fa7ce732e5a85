"""A year loop as one PyTensor Op: a Numba forward pass with a hand-derived reverse pass."""

import inspect
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from baranov.arrays import Tensor

type Shape = tuple[int, ...]


class KernelOp(Op):
    """Calls `kernel(*inputs)`, which returns a tuple of new float arrays of the given shapes.

    `reverse(*inputs, *outputs, *cotangents)` returns the cotangents of the first `differentiable` inputs.
    Every input is an array of at least one dimension.
    """

    __props__ = ("identity", "shapes", "differentiable")

    def __init__(self, kernel: Any, shapes: Sequence[Shape], reverse: Any = None, differentiable: int = 0) -> None:
        self.kernel, self.reverse = kernel, reverse
        self.shapes, self.differentiable = tuple(shapes), differentiable
        # The source is part of the identity, so that compiled graphs never outlive a change to the kernels.
        source = Path(inspect.getfile(kernel.py_func)).read_bytes()
        self.identity = f"{kernel.__module__}.{kernel.__name__}@{zlib.crc32(source):x}"

    def make_node(self, *inputs: Tensor) -> Apply:
        outputs = [pt.tensor(dtype="float64", shape=shape) for shape in self.shapes]
        return Apply(self, [pt.as_tensor(value) for value in inputs], outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], storage: Sequence[list[Any]]) -> None:
        for cell, output in zip(storage, self.kernel(*(np.array(value, order="C") for value in inputs)), strict=True):
            cell[0] = output

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        gradients = []
        if self.reverse is not None:
            filled = [
                pt.zeros(shape) if isinstance(cotangent.type, DisconnectedType) else cotangent
                for shape, cotangent in zip(self.shapes, cotangents, strict=True)
            ]
            shapes = [value.type.shape for value in inputs[: self.differentiable]]
            gradients = KernelOp(self.reverse, shapes)(*inputs, *outputs, *filled, return_list=True)
        return [*gradients, *(grad_not_implemented(self, i, inputs[i]) for i in range(len(gradients), len(inputs)))]


@register_funcify_default_op_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Apply, **_: Any) -> Any:
    # Copies are contiguous and writable, so one compiled kernel serves every graph.
    names = [f"x{i}" for i in range(len(node.inputs))]
    call = f"kernel({', '.join(f'{name}.copy()' for name in names)})"
    # PyTensor wants a lone output bare.
    source = f"def call({', '.join(names)}): return {call}{'[0]' if len(node.outputs) == 1 else ''}"
    return numba_njit(compile_numba_function_src(source, "call", {"kernel": op.kernel}))
