"""A PyMC model compiled once, for the optimiser, the sampler and the derived quantities alike.

nutpie's own compiler rebuilds its C entry points on every run, which takes several times longer than sampling.
This one gives nutpie the same two entry points from Numba's disk cache. It leans on the internals of both
libraries, so the tests compare it with PyMC's own log density.
"""

import ctypes
import hashlib
import math
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from numba import types
from nutpie.compile_pymc import CompiledPyMCModel
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.logprob.abstract import _logprob_helper
from pymc.pytensorf import compile as compile_graph
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile.mode import Mode, get_mode
from pytensor.graph import Constant, clone_replace, rewrite_graph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import ancestors, graph_inputs
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from baranov.arrays import Floats, Tensor

type Shape = tuple[int, ...]

POSITION = "position"
_DOUBLES = types.CPointer(types.float64)
# The data vector opens with two switches: whether to write the derived quantities, and the Jacobian's weight.
_DERIVE, _JACOBIAN = 0, 1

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


class CompiledModel:
    """The log density, its gradient and the model's named variables at a point of the unconstrained space."""

    def __init__(self, model: pm.Model) -> None:
        point = model.initial_point(random_seed=0)
        values = [model.rvs_to_values[rv] for rv in model.free_RVs]
        # Read at once: PyMC renames a value variable whose transform is the identity.
        given = {value: np.asarray(point[value.name]) for value in values}
        self.start: Floats = np.concatenate([np.ravel(array) for array in given.values()])
        self.places = _places([rv.name for rv in model.free_RVs], list(given.values()), 0)

        named = [*model.free_RVs, *model.deterministics]
        weight = pt.dscalar("jacobian_weight")
        logp, *derived = rewrite_pregrad(_density_and(named, model, weight))
        outputs = [logp, *pt.grad(logp, values), *derived]

        outputs = _fold_data(outputs)
        shared = [leaf for leaf in graph_inputs(outputs) if isinstance(leaf, TensorSharedVariable)]
        swappable = [leaf for leaf in shared if leaf.dtype == "float64"]
        given[weight] = np.array(1.0)
        given |= {leaf: leaf.get_value() for leaf in swappable}
        # Static shapes let PyTensor drop its run-time broadcasting.
        inputs = {leaf: pt.tensor(dtype="float64", shape=array.shape) for leaf, array in given.items()}
        frozen = {leaf: pt.constant(leaf.get_value()) for leaf in shared if leaf not in inputs}
        outputs = clone_replace(outputs, inputs | frozen, rebuild_strict=False)
        outputs = [pt.cast(output, "float64") for output in outputs]

        self.shapes = {
            rv.name: _shape(out, inputs, given) for rv, out in zip(named, outputs[-len(named) :], strict=True)
        }
        self._data = np.concatenate([[0.0], *(given[leaf].ravel() for leaf in [weight, *swappable])])
        self._data_places = _places([leaf.name for leaf in swappable], [given[v] for v in swappable], _JACOBIAN + 1)
        self._derived_size = sum(map(math.prod, self.shapes.values()))
        shapes = [array.shape for array in given.values()]
        # In PyTensor 3.4, a result written in place into a scalar view of a vector came back as zero.
        # Excluding all of "inplace" is no remedy: fused loops would then write into buffers that others share.
        mode = get_mode("NUMBA").excluding("inplace_elemwise")
        # With fast maths, fresh and cached code round differently, and one seed would give two results.
        with model, pytensor.config.change_flags(numba__fastmath=False):
            function = compile_graph(list(inputs.values()), outputs, mode=mode, on_unused_input="ignore")
            self._entry = self._compile(function.maker.fgraph, shapes[: len(values)], shapes[len(values) :])

    def has_data(self, name: str) -> bool:
        return name in self._data_places

    def set_data(self, name: str, values: Floats) -> None:
        """New values for data that reach no ln Gamma of their own, as those were worked out once."""
        self._data[self._data_places[name]] = np.ravel(values)

    def log_density(self, x: Floats, *, jacobian: bool = True) -> tuple[float, Floats]:
        """The log posterior and its gradient; without the Jacobian, that of the parameters' natural scale."""
        data, gradient = self._data.copy(), np.zeros(len(self.start))
        data[_JACOBIAN] = jacobian
        return self._call(x, gradient, data), gradient

    def derive(self, points: Floats, names: Sequence[str]) -> dict[str, Floats]:
        """Parameters on their natural scale, and deterministics, for each row of `points`."""
        data, out = self._data.copy(), np.empty(len(self.start) + self._derived_size)
        data[_DERIVE] = True
        sizes = [math.prod(shape) for shape in self.shapes.values()]
        pieces = dict(zip(self.shapes, np.split(out[len(self.start) :], np.cumsum(sizes)[:-1]), strict=True))
        results = {name: np.empty((len(points), len(pieces[name]))) for name in names}
        for row, x in enumerate(points):
            out.fill(np.nan)
            self._call(x, out, data)
            for name in names:
                results[name][row] = pieces[name]
        return {name: values.reshape(len(points), *self.shapes[name]) for name, values in results.items()}

    def for_nutpie(self, first_point: Callable[[int], Floats]) -> CompiledPyMCModel:
        """The model as `nutpie.sample` takes it. The trace holds one variable, the unconstrained position."""
        size = len(self.start)
        return CompiledPyMCModel(
            dims={},
            compiled_logp_func=self._entry,
            compiled_expand_func=_copy_position,
            initial_point_func=first_point,
            shared_data={},
            shared_var_keys={},
            user_data=self._data,
            n_expanded=size,
            shape_info=([POSITION], [slice(0, size)], [(size,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=size,
            _shapes={POSITION: (size,)},
            _coords={},
        )

    def _call(self, x: Floats, out: Floats, data: Floats) -> float:
        x, logp = np.ascontiguousarray(x, dtype=float).reshape(self.start.shape), np.zeros(1)
        pointers = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in (x, out, logp)]
        failed = self._entry.ctypes(len(x), *pointers, data.ctypes.data)
        return -math.inf if failed else float(logp[0])

    def _compile(self, fgraph: Any, value_shapes: list[Shape], data_shapes: list[Shape]) -> Any:
        graph, key = numba_funcify_and_cache_key(fgraph)
        puts = [f"end = put(out, end, results[{i}])" for i in range(1, len(fgraph.outputs))]
        source = _ENTRY_POINT.format(
            size=len(self.start),
            data_size=len(self._data),
            derived_size=self._derived_size,
            arguments=", ".join(_views("x", 0, value_shapes) + _views("data", _JACOBIAN, data_shapes)),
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


def _density_and(named: list[Tensor], model: pm.Model, weight: Tensor) -> list[Tensor]:
    """The log density with `weight` on its Jacobian, and then the named variables, as one graph of the values.

    `model.logp` rewrites a copy of the graph for the likelihoods, and each copy would run its own year loop.
    """
    # A potential named so is the Jacobian of a change of variables that the model makes for itself.
    own = [term for term in model.potentials if term.name.endswith("_jacobian")]
    terms, indirect = [term for term in model.potentials if term not in own], []
    for rv in model.basic_RVs:
        # The density of a composite, such as a random walk, needs PyMC's own rewrites.
        if not isinstance(rv.owner.op, RandomVariable | CustomSymbolicDistRV):
            indirect.append(rv)
            continue
        try:
            terms.append(_logprob_helper(rv, rv))
        except NotImplementedError:
            indirect.append(rv)
    density = pt.add(weight * _log_jacobian(model, own), *(term.sum() for term in terms))
    density, *derived = model.replace_rvs_by_values([density, *named])
    if indirect:
        density += model.logp(indirect, jacobian=False)
    return rewrite_graph([density, *derived], custom_rewrite=MergeOptimizer(), include=())


def _log_jacobian(model: pm.Model, own: Sequence[Tensor]) -> Tensor:
    terms = [
        transform.log_jac_det(model.rvs_to_values[rv], *rv.owner.inputs).sum()
        for rv in model.free_RVs
        if (transform := model.rvs_to_transforms[rv]) is not None
    ]
    return pt.add(pt.zeros(()), pt.zeros(()), *terms, *(term.sum() for term in own))


def _fold_data(outputs: list[Tensor]) -> list[Tensor]:
    """Work out once each ln Gamma of data alone, such as a multinomial's constant. The results are data in turn."""
    terms = [
        term
        for term in ancestors(outputs)
        if term.owner
        and term.owner.op == pt.gammaln
        and all(isinstance(leaf, TensorSharedVariable | Constant) for leaf in graph_inputs([term]))
        and any(isinstance(leaf, TensorSharedVariable) for leaf in graph_inputs([term]))
    ]
    if not terms:
        return outputs
    values = pytensor.function([], terms, mode=Mode(linker="py", optimizer=None))()
    folded = {term: pytensor.shared(value, shape=term.type.shape) for term, value in zip(terms, values, strict=True)}
    return clone_replace(outputs, folded)


def _shape(output: Tensor, inputs: dict[Tensor, Tensor], given: dict[Tensor, Floats]) -> Shape:
    if None not in output.type.shape:
        return tuple(output.type.shape)
    at = {inputs[leaf]: array for leaf, array in given.items()}
    return tuple(map(int, output.shape.eval(at, mode="FAST_COMPILE", on_unused_input="ignore")))


def _places(names: list[str], arrays: list[Floats], start: int) -> dict[str, slice]:
    ends = start + np.cumsum([array.size for array in arrays], dtype=int)
    return {name: slice(end - array.size, end) for name, array, end in zip(names, arrays, ends, strict=True)}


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
def _copy_position(size: int, _expanded_size: int, x: Any, out: Any, _data: Any) -> int:
    for i in range(size):
        out[i] = x[i]
    return 0
