"""The shared arithmetic and the likelihood's kernels, against NumPy and plain PyTensor."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special

from baranov.engine import jit
from baranov.engine.compiled import CompiledModel
from baranov.engine.entry_points import run
from baranov.engine.kernel_op import KernelOp
from baranov.likelihoods import multinomial_kernel as multinomial
from baranov.models.age import length_key, sampling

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
    far = np.array([-708.9, -710, -1500, -1e300, -np.inf])
    np.testing.assert_allclose(run(logs_and_decays, [far], [(5,)] * 2)[1], [np.exp(708.9), *[np.inf] * 4], rtol=1e-14)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda x: pt.erfcx(20 * x), lambda x: special.erfcx(20 * x)),
        (pt.tanh, np.tanh),
        (lambda x: pt.special.softmax(500 * x, axis=-1)[1:], lambda x: special.softmax(500 * x)[1:]),
        (lambda x: pt.special.log_softmax(x, axis=-1)[1:], lambda x: special.log_softmax(x)[1:]),
        (lambda x: pt.logsumexp(500 * x), lambda x: special.logsumexp(500 * x)),
    ],
)
def test_the_tape_has_the_special_functions_and_their_slopes(ours, theirs):
    with pm.Model() as model:
        pm.Potential("term", pt.sum(ours(pm.Flat("x", shape=4))))
    compiled, x = CompiledModel(model), np.array([1.501, 1.5, -0.05, 0.7])
    value, slopes = compiled.log_density(x)
    assert compiled.traced
    assert value == pytest.approx(np.sum(theirs(x)), rel=1e-12)
    differences = [np.sum(theirs(x + step) - theirs(x - step)) / 2e-7 for step in 1e-7 * np.eye(4)]
    np.testing.assert_allclose(slopes, differences, rtol=1e-5, atol=1e-6)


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


def test_what_a_sample_sees():
    rng, times, curves = np.random.default_rng(0), [0, 2, 2, 3], [0, 0, 1, 1]
    same_values_and_gradients(
        lambda numbers, selected: sampling.seen(numbers, selected, np.column_stack([times, curves])),
        lambda numbers, selected: (numbers[times] * selected[curves]).T,
        [rng.random((4, 5)), rng.random((2, 5))],
    )


def test_ages_counted_into_bins():
    rng, which = np.random.default_rng(0), np.array([1, 0, 1, 1])
    same_values_and_gradients(
        lambda at_age, matrices: sampling.binned(at_age, matrices, which, 3),
        lambda at_age, matrices: (at_age.T[:, :, None] * matrices[which]).sum(axis=1),
        [rng.random((5, 4)), rng.random((2, 5, 3))],
    )


@pytest.mark.parametrize("ends", [(-np.inf, np.inf), (5.0, np.inf), (5.0, 70.0)])
def test_the_age_length_key(ends):
    edges = np.array([ends[0], 10, 20, 35, 50, ends[1]])

    def plain(mean, sd):
        below = pt.erfc((mean[:, None] - np.clip(edges, -1e4, 1e4)) / sd[:, None] / np.sqrt(2)) / 2
        return below[:, 1:] - below[:, :-1]

    arrays = [np.array([8.0, 20, 41, 60]), np.array([2.0, 4, 7, 9])]
    same_values_and_gradients(lambda mean, sd: length_key.in_bins(mean, sd, edges, 4), plain, arrays)


def test_the_key_keeps_its_far_upper_tail():
    key = length_key.in_bins(pt.ones(1), pt.ones(1), np.array([11.0, 12, np.inf]), 1).eval(mode=PLAIN)
    np.testing.assert_allclose(key[0], [special.ndtr(-10) - special.ndtr(-11), special.ndtr(-11)], rtol=1e-12)


def test_means_over_the_key():
    rng = np.random.default_rng(0)
    same_values_and_gradients(
        lambda by_length, key: length_key.over_lengths(by_length, key, 2),
        lambda by_length, key: pt.dot(by_length, key.T),
        [rng.random((2, 7)), rng.random((4, 7))],
    )
