"""Machine code for a graph's density, gradient and named variables. Graphs that differ only in their data share it.

nutpie's own compiler rebuilds its C entry points on every run, which takes several times longer than sampling.
This one gives nutpie the same two entry points from Numba's disk cache. It leans on the internals of both
libraries, so the tests compare it with PyMC's own log density.
"""

import hashlib
import math
import threading
from collections import deque
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from filelock import FileLock
from numba import types
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.mode import Mode, get_mode
from pytensor.graph import clone_replace
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import graph_inputs, toposort
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key
from pytensor.tensor.elemwise import DimShuffle

from baranov.arrays import Floats, Tensor

type Shape = tuple[int, ...]

# PyTensor's settings and functions are not safe in threads, and a Dask worker may have several.
GRAPHS = threading.RLock()
# The data vector opens with two switches: whether to write the derived quantities, and the Jacobian's weight.
DERIVE, JACOBIAN = 0, 1
_DOUBLES = types.CPointer(types.float64)

_ENTRY_POINT = """
def log_density(size, x_pointer, out_pointer, logp_pointer, data_pointer):
    x = carray(x_pointer, ({size},))
    data = carray(data_pointer, ({data_size},), np.float64)
    out = carray(out_pointer, ({size} + {derived_size} * int(data[0]),))
    arguments = ({arguments},)  # Numba cannot take over 30 of them inside a try
    try:
        results = graph(*arguments)
    except Exception:
        return 1
    put(carray(logp_pointer, (1,)), 0, results[0])
    end = 0
    {put_gradient}
    if data[0]:
        {put_derived}
    for i in range({size}):
        if not np.isfinite(out[i]):
            return 3
    return 0 if np.isfinite(logp_pointer[0]) else 4
"""


@dataclass(frozen=True)
class Graph:
    """The log density and then the named variables, as functions of inputs whose shapes are static."""

    outputs: list[Tensor]
    values: list[Tensor]
    jacobian_weight: Tensor
    data: list[Tensor]

    @property
    def inputs(self) -> list[Tensor]:
        return [*self.values, self.jacobian_weight, *self.data]

    @property
    def outline(self) -> str:
        """Equal for equal graphs, in any process."""
        parts = [[leaf.type.shape for leaf in self.inputs], [str(node.op) for node in toposort(self.outputs)]]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def equals(self, other: "Graph") -> bool:
        alike = [leaf.type for leaf in self.inputs] == [leaf.type for leaf in other.inputs]
        alike = alike and (len(self.outputs), len(self.values)) == (len(other.outputs), len(other.values))
        return alike and bool(equal_computations(self.outputs, other.outputs, self.inputs, other.inputs))


class MachineCode:
    """`entry` is the C function. It reads the vector that `pack` makes of the data."""

    def __init__(self, graph: Graph, at: list[Floats]) -> None:
        self.graph, given = graph, dict(zip(graph.inputs, at, strict=True))
        # Rewriting works in place, and later graphs are compared with this one as it came.
        logp, *derived = rewrite_pregrad(clone_replace(graph.outputs))
        self.shapes = [_shape(output, given) for output in derived]
        outputs = [pt.cast(output, "float64") for output in (logp, *pt.grad(logp, graph.values), *derived)]

        terms = _terms_of_data(outputs, graph.data)
        plain = Mode(linker="py", optimizer=None)
        self._fold = pytensor.function(graph.data, terms, mode=plain, on_unused_input="ignore")
        folded = [pt.tensor(dtype="float64", shape=np.shape(term)) for term in self._fold(*map(given.get, graph.data))]
        outputs = clone_replace(outputs, dict(zip(terms, folded, strict=True)), rebuild_strict=False)
        used = set(graph_inputs(outputs))
        self._used = [leaf in used for leaf in graph.data]
        data = [graph.jacobian_weight, *(leaf for leaf in graph.data if leaf in used), *folded]

        # In PyTensor 3.4, a result written in place into a scalar view of a vector came back as zero.
        # Excluding all of "inplace" is no remedy: fused loops would then write into buffers that others share.
        mode = get_mode("NUMBA").excluding("inplace_elemwise")
        # With fast maths, fresh and cached code round differently, and one seed would give two results.
        with pytensor.config.change_flags(numba__fastmath=False):
            function = compile_graph([*graph.values, *data], outputs, mode=mode, on_unused_input="ignore")
            # Of several workers that meet a new structure, one compiles it and the rest read its cache.
            with FileLock(pytensor.config.compiledir / f"baranov-{graph.outline}.lock"):
                shapes = [[leaf.type.shape for leaf in leaves] for leaves in (graph.values, data)]
                self.entry = self._compile(function.maker.fgraph, *shapes)

    def pack(self, data: list[Floats]) -> Floats:
        with GRAPHS, np.errstate(all="ignore"):
            parts = [*(array for array, used in zip(data, self._used, strict=True) if used), *self._fold(*data)]
        return np.concatenate([[0.0, 1.0], *map(np.ravel, parts)])

    def _compile(self, fgraph: Any, value_shapes: list[Shape], data_shapes: list[Shape]) -> Any:
        graph, key = numba_funcify_and_cache_key(fgraph)
        puts = [f"end = put(out, end, results[{i}])" for i in range(1, len(fgraph.outputs))]
        source = _ENTRY_POINT.format(
            size=sum(map(math.prod, value_shapes)),
            data_size=JACOBIAN + sum(map(math.prod, data_shapes)),
            derived_size=sum(map(math.prod, self.shapes)),
            arguments=", ".join(_views("x", 0, value_shapes) + _views("data", JACOBIAN, data_shapes)),
            put_gradient="; ".join(puts[: len(value_shapes)]),
            put_derived="; ".join(puts[len(value_shapes) :]),
        )
        if key is not None:
            key = hashlib.sha256(f"{key}{source}{pytensor.__version__}".encode()).hexdigest()
        names = {"graph": graph, "put": _put, "carray": numba.carray, "np": np, "__name__": __name__}
        signature = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
        return numba.cfunc(signature, cache=key is not None)(
            compile_numba_function_src(source, "log_density", names, cache_key=key)
        )


_recent: deque[MachineCode] = deque(maxlen=16)


def machine_code(graph: Graph, at: list[Floats]) -> MachineCode:
    """The code of an equal graph if this process has met one lately, or else new code. `at` gives each input."""
    with GRAPHS:
        code = next((code for code in reversed(_recent) if code.graph.equals(graph)), None)
        if code is None:
            _recent.append(code := MachineCode(graph, at))
        return code


def _terms_of_data(outputs: list[Tensor], data: list[Tensor]) -> list[Tensor]:
    """The largest parts of a graph that depend on its data alone, such as a multinomial's constant."""
    varying, of_data = {leaf for leaf in graph_inputs(outputs) if not hasattr(leaf, "data")} - set(data), set(data)
    for node in toposort(outputs):
        for kind in (varying, of_data):
            if not kind.isdisjoint(node.inputs):
                kind.update(node.outputs)
                break

    def worth_folding(term: Tensor) -> bool:
        is_float = isinstance(term.type, pt.TensorType) and term.dtype == "float64"
        return term in of_data and is_float and term.owner and not isinstance(term.owner.op, DimShuffle)

    terms, seen, pending = [], set(), list(outputs)
    while pending:
        if (term := pending.pop()) not in seen:
            seen.add(term)
            if worth_folding(term):
                terms.append(term)
            elif term.owner:
                pending += term.owner.inputs
    return terms


def _shape(output: Tensor, given: dict[Tensor, Floats]) -> Shape:
    if None not in output.type.shape:
        return tuple(output.type.shape)
    return tuple(map(int, output.shape.eval(given, mode="FAST_COMPILE", on_unused_input="ignore")))


def _views(vector: str, start: int, shapes: list[Shape]) -> list[str]:
    ends = start + np.cumsum([math.prod(shape) for shape in shapes])
    return [f"{vector}[{a}:{b}].reshape({shape})" for a, b, shape in zip([start, *ends], ends, shapes, strict=False)]


@numba.njit(cache=True)
def _put(out: Floats, end: int, values: Floats) -> int:
    for value in np.asarray(values).flat:
        out[end] = value
        end += 1
    return end


@numba.cfunc(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
def copy_position(size: int, _expanded_size: int, x: Any, out: Any, _data: Any) -> int:
    for i in range(size):
        out[i] = x[i]
    return 0
