"""A graph that cannot be traced, compiled whole by PyTensor and Numba as one kernel. This takes a minute or two."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from numba.extending import register_jitable
from pymc.pytensorf import compile as compile_graph
from pytensor.graph import clone_replace
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key

from baranov.common.arrays import Floats, Tensor
from baranov.engine.entry_points import Shape
from baranov.engine.jit import fingerprint
from baranov.engine.kernel_op import KernelOp


def as_one_kernel(outputs: Sequence[Tensor], shapes: Sequence[Shape], given: Mapping[Tensor, Any]) -> list[Tensor]:
    """Outputs equal to these, which have those shapes at the given leaves. Leaves that are not floats are frozen."""
    leaves = [leaf for leaf in given if leaf.dtype == "float64"]
    packed = pt.tensor(dtype="float64", shape=(sum(np.size(given[leaf]) for leaf in leaves),))
    # Static shapes let PyTensor drop its run-time broadcasting.
    inputs = dict(zip(leaves, _unpack(packed, [np.shape(given[leaf]) for leaf in leaves]), strict=True))
    frozen = {leaf: pt.constant(value) for leaf, value in given.items() if leaf not in inputs}
    result = _pack(clone_replace(list(outputs), inputs | frozen, rebuild_strict=False))
    # With fast maths, fresh and cached code round differently, and one seed would give two results.
    with pytensor.config.change_flags(numba__fastmath=False):
        graph, key = numba_funcify_and_cache_key(compile_graph([packed], [result], mode="NUMBA").maker.fgraph)

    @register_jitable
    def whole_graph(x: Floats, out: Floats) -> None:
        try:
            values = graph(x)[0]
        except Exception:
            out.fill(np.nan)
            return
        for i in range(len(out)):
            out[i] = values[i]

    whole_graph.key = key and f"{key}{pytensor.__version__}{fingerprint(__name__)}"
    return _unpack(KernelOp(whole_graph, [(sum(map(math.prod, shapes)),)])(_pack(leaves)), shapes)


def _pack(arrays: Sequence[Tensor]) -> Tensor:
    return pt.concatenate([pt.cast(pt.as_tensor(array), "float64").ravel() for array in arrays])


def _unpack(vector: Tensor, shapes: Sequence[Shape]) -> list[Tensor]:
    ends = list(accumulate(map(math.prod, shapes)))
    return [vector[end - math.prod(shape) : end].reshape(shape) for end, shape in zip(ends, shapes, strict=True)]
