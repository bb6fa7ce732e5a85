"""A PyMC model compiled once, for the optimiser, the sampler and the derived quantities alike."""

import ctypes
import math
from collections.abc import Callable, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from nutpie.compile_pymc import CompiledPyMCModel
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.logprob.abstract import _logprob_helper
from pytensor.graph import clone_replace, rewrite_graph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from baranov.arrays import Floats, Tensor
from baranov.inference.machine_code import DERIVE, GRAPHS, JACOBIAN, Graph, copy_position, machine_code

POSITION = "position"


class CompiledModel:
    """The log density, its gradient and the model's named variables at a point of the unconstrained space."""

    def __init__(self, model: pm.Model) -> None:
        named, weight = [*model.free_RVs, *model.deterministics], pt.dscalar("jacobian_weight")
        with GRAPHS, model:
            point = model.initial_point(random_seed=0)
            # Read at once: PyMC renames a value variable whose transform is the identity.
            start = {value: np.asarray(point[value.name]) for value in map(model.rvs_to_values.get, model.free_RVs)}
            outputs = _density_and(named, model, weight)
            shared = [leaf for leaf in graph_inputs(outputs) if isinstance(leaf, TensorSharedVariable)]
            data = {leaf: leaf.get_value() for leaf in shared if leaf.dtype == "float64"}
            given = start | {weight: np.array(1.0)} | data
            # Static shapes let PyTensor drop its run-time broadcasting.
            inputs = {leaf: pt.tensor(dtype="float64", shape=array.shape) for leaf, array in given.items()}
            frozen = {leaf: pt.constant(leaf.get_value()) for leaf in shared if leaf not in data}
            outputs = clone_replace(outputs, inputs | frozen, rebuild_strict=False)
            graph = Graph(outputs, [inputs[leaf] for leaf in start], inputs[weight], [inputs[leaf] for leaf in data])
            self._code = machine_code(graph, list(given.values()))

        self.start: Floats = np.concatenate([np.ravel(array) for array in start.values()])
        self.places = _places([rv.name for rv in model.free_RVs], list(start.values()))
        self.shapes = {rv.name: shape for rv, shape in zip(named, self._code.shapes, strict=True)}
        self._derived_size = sum(map(math.prod, self.shapes.values()))
        self._data_names, self._arrays = [leaf.name for leaf in data], list(data.values())
        self._data = self._code.pack(self._arrays)

    def has_data(self, name: str) -> bool:
        return name in self._data_names

    def set_data(self, name: str, values: Floats) -> None:
        place = self._data_names.index(name)
        self._arrays[place] = np.array(values, dtype=float).reshape(self._arrays[place].shape)
        self._data = self._code.pack(self._arrays)

    def log_density(self, x: Floats, *, jacobian: bool = True) -> tuple[float, Floats]:
        """The log posterior and its gradient; without the Jacobian, that of the parameters' natural scale."""
        data, gradient = self._data.copy(), np.zeros(len(self.start))
        data[JACOBIAN] = jacobian
        return self._call(x, gradient, data), gradient

    def derive(self, points: Floats, names: Sequence[str]) -> dict[str, Floats]:
        """Parameters on their natural scale, and deterministics, for each row of `points`."""
        data, out = self._data.copy(), np.empty(len(self.start) + self._derived_size)
        data[DERIVE] = True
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
            compiled_logp_func=self._code.entry,
            compiled_expand_func=copy_position,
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
        failed = self._code.entry.ctypes(len(x), *pointers, data.ctypes.data)
        return -math.inf if failed else float(logp[0])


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


def _places(names: list[str], arrays: list[Floats]) -> dict[str, slice]:
    ends = np.cumsum([array.size for array in arrays], dtype=int)
    return {name: slice(end - array.size, end) for name, array, end in zip(names, arrays, ends, strict=True)}
