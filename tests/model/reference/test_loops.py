"""The compiled loops against their defining equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from tapsmith.model import reference as ref


def dfe_step(value, isi, levels):
    return ref.slicer(value - isi, levels)


def tomlinson_step(value, isi, levels):
    return ref.modulo(value - isi, levels)


def laroia_step(value, isi, levels):
    return value + ref.modulo(-isi, 1)


LOOPS = {
    dfe_step: lambda x, taps, levels, history: ref.run_dfe(x, taps, levels, history)[0],
    tomlinson_step: ref.tomlinson_precode,
    laroia_step: lambda x, taps, levels, history: ref.laroia_precode(x, taps, history),
}


@pytest.mark.parametrize("step", LOOPS)
@given(st.integers(0, 999), st.integers(0, 5), st.sampled_from([2, 4, 8]), st.sampled_from([0, 1j]))
def test_blocks_follow_the_equation(step, seed, order, levels, j):
    # Halves are exact in floating point for this long, and they make ties.
    rng = np.random.default_rng(seed)
    taps, values = (rng.integers(-3, 4, (n, 2)) / 2 @ [1, j] for n in (order, 16))
    expected = np.zeros(order + len(values), values.dtype)
    for k, value in enumerate(values):
        expected[order + k] = step(value, taps[::-1] @ expected[k : k + order], levels)
    history = np.zeros(order, values.dtype)
    blocks = [LOOPS[step](block, taps, levels, history) for block in np.split(values, [1, 1, 9])]
    np.testing.assert_array_equal(np.concatenate(blocks), expected[order:])


def test_dfe_soft_values_and_untouched_input():
    samples = np.array([1.25, -0.25, 0.0])
    decisions, soft = ref.run_dfe(samples, [0.5], 2)
    assert (list(decisions), list(soft)) == ([1, -1, 1], [1.25, -0.75, 0.5])
    assert list(samples) == [1.25, -0.25, 0.0]


@pytest.mark.parametrize("feedback", [[0.5], [0.9, 0.2], [0.5j, 0.25]])
def test_laroia_decodes_block_by_block_through_ties(feedback):
    symbols = np.random.default_rng(0).choice([-3, -1, 1, 3], (5000, 2)) @ [1, 1j]
    samples = signal.lfilter([1, *feedback], 1, ref.laroia_precode(symbols, feedback))
    history = np.zeros(len(feedback), complex)
    blocks = [ref.laroia_decode(b + 0.4, feedback, 4, history)[0] for b in np.split(samples, 5)]
    np.testing.assert_array_equal(np.concatenate(blocks), symbols)


def test_one_laroia_slip_causes_1_8_errors():
    symbols = np.random.default_rng(0).choice([-1.0, 1.0], 200_000)
    samples = signal.lfilter([1, 0.725], 1, ref.laroia_precode(symbols, [0.725]))
    samples[50::100] += 2
    errors = np.sum(ref.laroia_decode(samples, [0.725], 2)[0] != symbols)
    assert errors / 2000 == pytest.approx(1.8, abs=0.1)
