"""The error chain against closed forms and a dense solve, and its bounds against the chain."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from tapsmith.model import reference as ref

feedbacks = st.lists(st.floats(-1.5, 1.5), min_size=1, max_size=3)


@given(feedbacks, st.sampled_from([2, 4]), st.floats(-5, 12))
def test_chain_matches_the_dense_stationary_distribution(feedback, levels, snr_db):
    feedback, sigma = feedback[:2], np.sqrt((levels**2 - 1) / 3 / 10 ** (snr_db / 10))
    alphabet = np.arange(1 - levels, levels, 2)
    states = list(product(range(2 - 2 * levels, 2 * levels, 2), repeat=len(feedback)))
    edges = np.array([-np.inf, *alphabet[1:] - 1, np.inf])
    matrix = np.zeros((len(states), len(states)))
    for (row, state), sent in product(enumerate(states), alphabet):
        chances = np.diff(ndtr((edges - sent - np.dot(feedback, state)) / sigma))
        for decided, chance in zip(alphabet, chances, strict=True):
            matrix[row, states.index((sent - decided, *state[:-1]))] += chance / levels
    stationary = np.linalg.matrix_power(matrix, 2**14)[0]
    expected = sum(p for p, state in zip(stationary, states, strict=True) if state[0])
    assert ref.error_propagation(feedback, levels, snr_db).symbol_error_rate == pytest.approx(
        expected
    )


@pytest.mark.parametrize("levels", [2, 4, 16])
@pytest.mark.parametrize("margin", [8, 20, 35])
@pytest.mark.parametrize("feedback", [[1], [0, -1]])
def test_tiny_rates_keep_their_digits(levels, margin, feedback):
    """After an error on 1 ± Dⁿ, only an outer level in the right direction is decided right."""
    snr_db = 10 * np.log10(margin**2 * (levels**2 - 1) / 3)
    chain, first = ref.error_propagation(feedback, levels, snr_db), (2 - 2 / levels) * ndtr(-margin)
    assert chain.symbol_error_rate == pytest.approx(levels * first, rel=1e-9, abs=0)
    assert chain.bit_error_rate == pytest.approx(levels * first / np.log2(levels), rel=1e-9, abs=0)
    geometric = (1 - 1 / levels) ** np.arange(8) / levels
    np.testing.assert_allclose(chain.burst_lengths[:: len(feedback)][:8], geometric, rtol=1e-9)


@given(feedbacks, st.sampled_from([2, 4]), st.floats(0, 28))
def test_bounds_keep_their_order(feedback, levels, snr_db):
    chain = ref.error_propagation(feedback, levels, snr_db)
    bounds = [
        ref.error_propagation_bound(feedback, levels, snr_db, s) for s in ("flags", "age", "none")
    ]
    rates = np.array([ref.symbol_error_rate(snr_db, levels), chain.symbol_error_rate, *bounds])
    assert (rates[1:] >= rates[:-1] * (1 - 1e-9)).all()


@pytest.mark.parametrize("states", ["flags", "age"])
def test_bounds_are_exact_for_one_binary_tap(states):
    snr_db = -10 * np.log10(0.181)
    assert ref.error_propagation_bound([0.9], 2, snr_db, states) == pytest.approx(0.0178761772)


@pytest.mark.parametrize("snr_db", [-np.inf, -3, 10, 30, 60, np.inf])
@pytest.mark.parametrize("levels", [2, 4, 8])
def test_no_feedback_gives_the_plain_formulas(levels, snr_db):
    chain = ref.error_propagation([], levels, snr_db)
    plain = ref.symbol_error_rate(snr_db, levels), ref.bit_error_rate(snr_db, levels)
    assert (chain.symbol_error_rate, chain.bit_error_rate) == pytest.approx(plain, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("feedback", "levels"), [([1.2, -0.7], 2), ([1.9, 0.9], 4), ([1j, 0.4], 2)]
)
def test_tree_search_gain_matches_enumeration(feedback, levels):
    steps = np.arange(1 - levels, levels)
    if np.iscomplexobj(feedback):
        steps = np.add.outer(steps, 1j * steps).ravel()
    sequences = (e for e in product(steps, repeat=4) if e[0])
    least = min(np.sum(abs(np.convolve(e, [1, *feedback])[:4]) ** 2) for e in sequences)
    assert ref.tree_search_gain_db(feedback, levels, 3) == pytest.approx(10 * np.log10(least))
