"""A PyMC model made ready once, for the optimiser, the sampler and the derived quantities alike.

Its graph is traced to a tape, which nutpie replays through a C entry point from Numba's disk cache. This leans on the
internals of both libraries, so each tape is compared with PyTensor's own evaluation of the graph, and the graph with
PyMC's own log density.
"""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numba import types
from nutpie.compile_pymc import CompiledPyMCModel
from pymc.distributions.custom import CustomSymbolicDistRV
from pymc.logprob.abstract import _logprob_helper
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph import rewrite_graph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.op import RandomVariable

from baranov.common.arrays import Floats, Tensor
from baranov.engine.entry_points import DOUBLES
from baranov.engine.fallback import as_one_kernel
from baranov.engine.gradients import CHECKED, Density
from baranov.engine.tape import Recorder, Tape, replay
from baranov.engine.tracing import UntraceableError, numbers, trace
from baranov.engine.whitening import Whitening, whitened_replay

log = logging.getLogger("baranov")

POSITION = "position"
# PyTensor's settings and functions are not safe in threads, and a Dask worker may have several.
GRAPHS = threading.RLock()


class CompiledModel:
    """The log density, its gradient and the model's named variables at a point of the unconstrained space.

    `added` names the variables and potentials that are the user's. `derive` also gives the `density_name` of each.
    """

    def __init__(self, model: pm.Model, added: Sequence[str] = ()) -> None:
        with GRAPHS, model:
            self._prepare(model, added)

    def _prepare(self, model: pm.Model, added: Sequence[str]) -> None:
        point = model.initial_point(random_seed=0)
        values = [model.rvs_to_values[rv] for rv in model.free_RVs]
        # Read at once: PyMC renames a value variable whose transform is the identity.
        starts = [np.asarray(point[value.name]) for value in values]
        self.start: Floats = np.concatenate([np.ravel(array) for array in starts])
        self.places = _places([rv.name for rv in model.free_RVs], [array.shape for array in starts])
        named, weight = [*model.free_RVs, *model.deterministics], pt.dscalar("jacobian_weight")
        own = Density(_density_and(named, model, weight, added), values, weight)
        density = next((known for known in CHECKED if not added and known.computes_as(own)), own)
        self._values = {value: array.shape for value, array in zip(density.values, starts, strict=True)}
        self._weight, self._outputs = density.weight, density.outputs
        self._data = {leaf: ours.get_value() for leaf, ours in zip(density.data, own.data, strict=True)}
        self._tapes: dict[bool, tuple[Tape, Tape]] = {}

        # Off the start, where many coordinates are zero and would hide a mistake.
        x = self.start + np.random.default_rng(0).normal(0, 0.01, len(self.start))
        plain = trace(self._outputs, self._given(x, jacobian=True), Recorder(0))
        names = [*(rv.name for rv in named), *map(density_name, added)]
        self._derived = {name: np.shape(array) for name, array in zip(names, plain[-len(names) :], strict=True)}
        self.shapes = {rv.name: self._derived[rv.name] for rv in named}
        if density is own:
            self._check_against_pymc(model, x, plain[: 1 + len(values)], added)
            CHECKED.extend([own] if np.isfinite(plain[0]) and not added else [])
        self.traced = True
        try:
            self._check(x, plain)
        except UntraceableError as reason:
            log.info("Compiling this model whole, which takes a minute or two the first time, as it uses %s.", reason)
            self.traced, shapes = False, [np.shape(array) for array in plain]
            self._outputs = as_one_kernel(self._outputs, shapes, self._given(x, jacobian=True))
            self._check(x, plain)

    @property
    def size(self) -> int:
        """How many numbers a gradient works out, which is a measure of its time that no machine changes."""
        return self._recorded(jacobian=True)[0].memory

    def has_data(self, name: str) -> bool:
        return any(leaf.name == name for leaf in self._data)

    def set_data(self, name: str, values: Floats) -> None:
        [leaf] = [leaf for leaf in self._data if leaf.name == name]
        self._data[leaf] = np.array(values, dtype=leaf.dtype).reshape(self._data[leaf].shape)
        self._tapes = {}

    def log_density(self, x: Floats, *, jacobian: bool = True) -> tuple[float, Floats]:
        """The log posterior and its gradient; without the Jacobian, that of the parameters' natural scale."""
        [results] = self._recorded(jacobian)[0](x)
        return float(results[0]) if np.isfinite(results).all() else -math.inf, results[1:]

    def derive(self, points: Floats, names: Sequence[str]) -> dict[str, Floats]:
        """Parameters on their natural scale, and deterministics, for each row of `points`."""
        tape, places = self._recorded(jacobian=True)[1], _places(list(self._derived), list(self._derived.values()))
        results = {name: np.empty((len(points), *self._derived[name])) for name in names}
        # In batches, as the variables that are not asked for may be large.
        for first in range(0, len(points), 100):
            batch = tape(points[first : first + 100])
            for name, values in results.items():
                values[first : first + 100] = batch[:, places[name]].reshape(len(batch), *self._derived[name])
        return results

    def for_nutpie(self, first_point: Callable[[int], Floats], whitening: Whitening | None = None) -> CompiledPyMCModel:
        """The model as `nutpie.sample` takes it. The trace holds one variable, the position, whitened if asked."""
        size, words = len(self.start), self._recorded(jacobian=True)[0].words
        return CompiledPyMCModel(
            dims={},
            compiled_logp_func=whitened_replay() if whitening else replay(),
            compiled_expand_func=_copy_position,
            initial_point_func=(lambda seed: whitening.whitened(first_point(seed))) if whitening else first_point,
            shared_data={},
            shared_var_keys={},
            user_data=whitening.data(replay().address, words.ctypes.data) if whitening else words,
            n_expanded=size,
            shape_info=([POSITION], [slice(0, size)], [(size,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=size,
            _shapes={POSITION: (size,)},
            _coords={},
        )

    def _given(self, x: Any, *, jacobian: bool) -> dict[Tensor, Any]:
        pieces = zip(self._values.items(), self.places.values(), strict=True)
        values = {value: x[place].reshape(shape) for (value, shape), place in pieces}
        return values | self._data | {self._weight: np.array(float(jacobian))}

    def _recorded(self, jacobian: bool) -> tuple[Tape, Tape]:
        """The tapes of the density with its gradient, and of the named variables."""
        if jacobian not in self._tapes:
            recorder = Recorder(len(self.start))
            with GRAPHS:
                outputs = trace(self._outputs, self._given(recorder.inputs, jacobian=jacobian), recorder)
            cells, split = [cell for array in outputs for cell in numbers(array).flat], 1 + len(self.start)
            self._tapes[jacobian] = Tape(recorder.inputs, cells[:split]), Tape(recorder.inputs, cells[split:])
        return self._tapes[jacobian]

    def _check_against_pymc(self, model: pm.Model, x: Floats, ours: list[Any], added: Sequence[str]) -> None:
        """Stop if the graph's density and gradient, `ours`, are not PyMC's own. A NaN matches only a NaN."""
        found = np.concatenate([np.ravel(array) for array in ours], dtype=float)
        outputs = [model.logp()]
        # PyMC's gradient is slow to build. A finite one of the assessment's own terms is left to `check_gradient`.
        if np.isfinite(found[0]) and (added or not np.isfinite(found).all()):
            outputs.append(model.dlogp(model.free_RVs))
        data = {leaf: leaf.get_value() for leaf in graph_inputs(outputs) if isinstance(leaf, SharedVariable)}
        results = trace(outputs, self._given(x, jacobian=True) | data, Recorder(0))
        expected = np.concatenate([np.ravel(array) for array in results], dtype=float)
        if not np.isfinite([found[0], expected[0]]).any():
            return
        slack = 1e-9 * (1 + abs(np.nan_to_num(expected[0], posinf=0, neginf=0)))
        if not np.allclose(found[: len(expected)], expected, rtol=1e-6, atol=slack, equal_nan=True):
            raise ArithmeticError(
                "The compiled model does not match PyMC's own log density, so no result can be trusted. "
                "Please report this, with the assessment."
            )

    def _check(self, x: Floats, plain: list[Any]) -> None:
        """Stop if the tapes do not give what PyTensor's own Python code does."""
        ours = np.concatenate([tape(x)[0] for tape in self._recorded(jacobian=True)])
        expected = np.concatenate([np.ravel(array) for array in plain], dtype=float)
        compared, slack = np.isfinite(expected), np.full(len(ours), 1e-9)
        if compared[0]:
            # Terms as large as the density cancel in its gradient, and leave their rounding there.
            slack[: 1 + len(x)] *= 1 + abs(expected[0])
        else:
            compared[: 1 + len(x)] = False
        if not np.allclose(ours[compared], expected[compared], rtol=1e-6, atol=slack[compared]):
            raise ArithmeticError(
                "The compiled model does not match its graph, so no result can be trusted. "
                "Please report this, with the assessment."
            )


def density_name(name: str) -> str:
    """The name under which `derive` gives an added term's log density, point by point. No variable can have it."""
    return f"{name}/log_density"


def _density_and(named: list[Tensor], model: pm.Model, weight: Tensor, added: Sequence[str]) -> list[Tensor]:
    """The log density with `weight` on its Jacobian, the named variables and the added terms, as one graph.

    `model.logp` rewrites a copy of the graph for the likelihoods, and each copy would run its own year loop.
    """
    # A potential named so is the Jacobian of a change of variables that the model makes for itself.
    potentials = [term for term in model.potentials if term.name not in added]
    own = [term for term in potentials if term.name.endswith("_jacobian")]
    terms, indirect = [term for term in potentials if term not in own], []
    for rv in (rv for rv in model.basic_RVs if rv.name not in added):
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
    # The user's terms are left to PyMC: without its rewrites, some densities take an infinite bound for a finite one.
    theirs = model.logp([model[name] for name in added], jacobian=False, sum=False) if added else []
    density = sum((term.sum() for term in theirs), density)
    return rewrite_graph([density, *derived, *theirs], custom_rewrite=MergeOptimizer(), include=())


def _log_jacobian(model: pm.Model, own: Sequence[Tensor]) -> Tensor:
    terms = [
        transform.log_jac_det(model.rvs_to_values[rv], *rv.owner.inputs).sum()
        for rv in model.free_RVs
        if (transform := model.rvs_to_transforms[rv]) is not None
    ]
    return pt.add(pt.zeros(()), pt.zeros(()), *terms, *(term.sum() for term in own))


def _places(names: list[str], shapes: list[tuple[int, ...]]) -> dict[str, slice]:
    ends = np.cumsum([math.prod(shape) for shape in shapes], dtype=int)
    return {name: slice(end - math.prod(shape), end) for name, shape, end in zip(names, shapes, ends, strict=True)}


@numba.cfunc(types.int64(types.uint64, types.uint64, DOUBLES, DOUBLES, types.voidptr), cache=True)
def _copy_position(size: int, _expanded_size: int, x: Any, out: Any, _data: Any) -> int:
    for i in range(size):
        out[i] = x[i]
    return 0
