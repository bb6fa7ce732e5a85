"""Every operation that a tape takes over from PyTensor, against PyTensor's own result."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.dist_math import check_parameters
from pytensor.graph.traversal import ancestors
from scipy import special, stats

from baranov.engine import tape, tracing
from baranov.engine.compiled import CompiledModel
from baranov.engine.tape import Recorder, Tape
from baranov.engine.tracing import UntraceableError, numbers, trace

PLAIN = pytensor.compile.mode.Mode(linker="py", optimizer=None)
X = pt.tensor("x", shape=(12,))
A, B, M = X[:6], X[6:], X.reshape((3, 4))
DATA = np.array([0.0, 1, 2, 0, -1.5, 1])
ORDINARY = np.random.default_rng(0).normal(0, 2, 12)
AWKWARD = np.array([0, -0.5, 800, -800, np.inf, np.nan, 0, -0.5, 1e-20, 3, 2, 1])

SCALAR = {
    "arithmetic": [A + B + 2, A - B, A * B * 3, A / B, -A, pt.sqr(A), pt.reciprocal(A), abs(A), pt.sign(A)],
    "powers": [A**power for power in (1, 2, 3, 4, -1, -2, 0.5, 7)] + [abs(A) ** B, pt.sqrt(A)],
    "logs": [pt.exp(A), pt.log(A), pt.log1p(A), pt.expm1(A), pt.sigmoid(A), pt.softplus(A)],
    "special": [
        pt.gammaln(abs(A) + 0.1),
        pt.psi(A + 0.25),
        pt.erf(A),
        pt.erfc(A),
        pt.erfcx(A),
        pt.tanh(A),
        pt.isinf(A),
    ],
    "order": [pt.maximum(A, B), pt.minimum(A, B), pt.maximum(B, A), pt.minimum(B, A), pt.clip(A, -1, 1)],
    "tests": [A < B, A <= B, A > B, A >= B, pt.eq(A, B), pt.neq(A, B), (A > 0).astype("int8") * np.float64(2)],
    "logic": [(A > 0) & (B > 0), (A > 0) | (B > 0), ~(A > 0), pt.switch(A > B, A, B), pt.switch(DATA, A, B)],
    "copies": [A.copy(), pt.second(M, X[0])],
}
ARRAYS = {
    "data": [A * DATA, DATA + A, DATA / A, A - DATA, DATA - A, A / (DATA + 2), pt.switch(A > 0, B, 0) / A * B],
    "reductions": [M.sum(), M.sum(axis=0), M.max(axis=1), M.min(axis=0), M.prod(axis=1), M.mean(), M.cumsum(axis=1)],
    "any and all": [(M > 0).any(axis=0), (M > -1).all(axis=1), (M > 0).sum(), X.reshape((2, 3, 2)).sum(axis=(0, 2))],
    "indexing": [M.T, M[1:, ::2], M[[2, 0, 2]], M[[0, 1], [3, 3]], A[DATA > 0], X[-1], M[:, None] * M[:2]],
    "setting": [A[2].set(B[0]), A[1].inc(B[0]), A[1:3].inc(B[:2]), A[[0, 0, 3]].inc(B[:3]), pt.zeros(4)[[1]].set(A[0])],
    "joining": [pt.stack([X[0], 2.0, X[5]]), pt.concatenate([M, np.ones((3, 1))], axis=1), pt.alloc(A, 2, 6)],
    "shapes": [pt.specify_shape(A, (6,)), *pt.split(A, [2, 4], n_splits=2), M.ravel() * M.shape[0]],
    "products": [pt.dot(M, M.T), pt.dot(M[:, :2], DATA.reshape(2, 3))],
}


def taped(outputs):
    recorder = Recorder(12)
    traced = trace(outputs, {X: recorder.inputs}, recorder)
    return Tape(recorder.inputs, [cell for array in traced for cell in numbers(array).flat])


def agree(outputs, x):
    with np.errstate(all="ignore"):
        expected = np.concatenate([np.ravel(y) for y in pytensor.function([X], outputs, mode=PLAIN)(x)], dtype=float)
    np.testing.assert_allclose(taped(outputs)(x)[0], expected, rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("x", [ORDINARY, AWKWARD], ids=["ordinary", "awkward"])
@pytest.mark.parametrize("name", SCALAR)
def test_scalar_operations(name, x):
    agree(SCALAR[name], x)


def test_every_scalar_operation_is_among_those_tested():
    nodes = [variable.owner for variable in ancestors([y for ys in SCALAR.values() for y in ys]) if variable.owner]
    tested = {type(node.op.scalar_op).__name__ for node in nodes if hasattr(node.op, "scalar_op")}
    assert {*tape.FORMULAS, *tracing._COMPOSED, *tracing._LOGICAL} <= tested


@pytest.mark.parametrize("name", ARRAYS)
def test_array_operations_and_their_gradients(name):
    agree(ARRAYS[name], ORDINARY)
    # The gradient of a product is an Op of its own, which a tape leaves to PyTensor.
    smooth = [y for y in ARRAYS[name] if y.dtype == "float64" and type(y.owner.op).__name__ != "Prod"]
    if smooth:
        agree([pt.grad(sum(pt.exp(y / 9).sum() for y in smooth), X)], ORDINARY)


def test_long_runs_of_neighbours_and_scattered_numbers_give_the_same():
    square = pt.dot(X[:, None], X[None])
    agree([pt.dot(square + pt.dot(square, square), square.T), pt.dot(square[1:] + square[:-1], square)], ORDINARY)


def test_a_sum_of_many_terms():
    total = pt.add(*(A * float(k) for k in range(40)))
    np.testing.assert_allclose(taped([total])(ORDINARY)[0], 780 * ORDINARY[:6])
    np.testing.assert_allclose(trace([total], {X: ORDINARY}, Recorder(0))[0], 780 * ORDINARY[:6])


def test_a_failed_check_gives_minus_infinity():
    checked = taped([check_parameters(X[0], X[1] > 0, X[2] > 0)])
    assert checked(np.ones(12)) == 1
    assert checked(np.array([1, 1, -1] * 4)) == -np.inf


def test_a_branch_not_taken_leaves_no_nan_in_the_gradient():
    gradient = taped([pt.grad(pt.switch(X > 0, pt.sqrt(X), 0).sum(), X)])(np.array([4, -4] * 6))
    np.testing.assert_array_equal(gradient, [[0.25, 0] * 6])


@pytest.mark.parametrize("output", [X[X > 0].sum(), X[X.argmax()], X.astype("int64"), (A > 0) + (B > 0), pt.sin(X)])
def test_what_a_tape_cannot_do_is_refused(output):
    with pytest.raises(UntraceableError):
        taped([output])


def test_a_model_that_cannot_be_traced_is_compiled_whole():
    with pm.Model() as model:
        pm.Potential("wave", pm.Deterministic("sine", pt.sin(pm.Flat("angle") * pm.Data("speed", 2.0))).sum())
    compiled = CompiledModel(model)
    compiled.set_data("speed", np.array(3.0))
    logp, [slope] = compiled.log_density(np.array([0.2]))
    assert not compiled.traced
    assert (logp, slope) == pytest.approx((np.sin(0.6), 3 * np.cos(0.6)))
    assert compiled.derive(np.array([[0.2]]), ["sine"])["sine"] == pytest.approx(np.sin(0.6))


def test_new_data_reach_every_term():
    with pm.Model() as model:
        pm.Gamma("seen", pm.Data("shape", 2.0), pt.exp(pm.Flat("rate")), observed=1.5)
    compiled = CompiledModel(model)
    compiled.set_data("shape", np.array(7.0))
    assert compiled.traced
    assert compiled.log_density(np.zeros(1))[0] == pytest.approx(stats.gamma.logpdf(1.5, 7))


def test_a_tape_that_differs_from_its_graph_is_refused(monkeypatch):
    monkeypatch.setitem(tracing._COMPOSED, "Second", lambda f, a, b: 1.01)
    with pm.Model() as model:
        pm.Normal("x", 1, 2, shape=3)
    with pytest.raises(ArithmeticError, match="does not match its graph"):
        CompiledModel(model)


def test_threads_can_share_a_tape():
    shared, points = taped([pt.dot(pt.sigmoid(M), M.T)]), np.random.default_rng(0).normal(size=(4, 3000, 12))
    with ThreadPoolExecutor(4) as pool:
        results = np.array(list(pool.map(shared, points)))
    matrices = points.reshape(-1, 3, 4)
    np.testing.assert_allclose(results.reshape(-1, 3, 3), special.expit(matrices) @ matrices.mT, atol=1e-12)
