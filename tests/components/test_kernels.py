"""The shared arithmetic and the likelihood's kernels, against NumPy and plain PyTensor."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from baranov.components import jit, multinomial
from baranov.components.entry_points import run
from baranov.components.kernel_op import KernelOp
from baranov.models.age.graph import binned

PLAIN = pytensor.compile.mode.Mode(linker="py", optimizer=None)


@jit.loop
def logs_and_decays(x, logs, decays):
    for i in range(len(x)):
        logs[i] = jit.log(x[i])
    for i in range(len(x)):
        decays[i] = jit.decay(x[i])


def test_the_vectorised_log_and_exp_are_right_to_the_last_digits():
    rng = np.random.default_rng(0)
    x = np.concatenate([10 ** rng.uniform(-307, 308, 20_000), rng.uniform(0, 3, 20_000), 1 + np.arange(-9, 9) * 1e-15])
    np.testing.assert_array_max_ulp(run(logs_and_decays, [x], [x.shape] * 2)[0], np.log(x), 3)
    z = np.concatenate([rng.uniform(-700, 700, 20_000), rng.uniform(0, 3, 20_000), [0, 1e-300]])
    np.testing.assert_array_max_ulp(run(logs_and_decays, [z], [z.shape] * 2)[1], np.exp(-z), 2)
    logs, decays = run(logs_and_decays, [np.array([np.nan, np.inf, 1e300, 709, -1, 0])], [(6,)] * 2)
    assert np.isnan(logs[[0, 1, 4, 5]]).all()
    np.testing.assert_array_equal(decays[:4], [np.nan, 0, 0, 0])


def same_values_and_gradients(fast, plain, arrays):
    inputs = [pt.tensor(shape=array.shape) for array in arrays]
    ours, theirs = fast(*inputs), plain(*inputs)
    weights = np.random.default_rng(1).normal(size=ours.type.shape)
    results = [
        pytensor.function(inputs, [y, *pt.grad((y * weights).sum(), inputs)], mode=PLAIN)(*arrays)
        for y in (ours, theirs)
    ]
    for got, wanted in zip(*results, strict=True):
        np.testing.assert_allclose(got, wanted, rtol=1e-10, atol=1e-12)


def test_the_multinomial():
    rng = np.random.default_rng(0)
    counts = rng.uniform(0, 5, (4, 23)) * (rng.random((4, 23)) < 0.8)
    op = KernelOp(multinomial.forward, [(23,), (23,)], multinomial.reverse, differentiable=1)
    same_values_and_gradients(
        lambda numbers: op(numbers, counts, counts.sum(axis=0))[0],
        lambda numbers: (counts * pt.log(numbers / numbers.sum(axis=0))).sum(axis=0),
        [rng.uniform(1, 1e3, counts.shape)],
    )


@pytest.mark.parametrize("fished", [0, 1])
def test_what_a_sample_of_ages_sees(fished):
    rng, years, curves = np.random.default_rng(0), [0, 2, 2, 3], [0, 0, 1, 1]
    matrix = rng.random((5, 3)) * (rng.random((5, 3)) < 0.6)
    rows = np.column_stack([years, curves, [fished] * 4])
    same_values_and_gradients(
        lambda *arrays: binned(*arrays, rows, pt.constant(matrix)),
        lambda n, u, before, after: pt.dot(
            n[years] * (before[curves] + fished * after[curves] * (1 - u[years])), matrix
        ),
        [rng.random((count, 5)) for count in (4, 4, 2, 2)],
    )
