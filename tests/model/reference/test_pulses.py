"""Nyquist pulses, the matched filter, eyes and branch combining."""

from itertools import product

import numpy as np
import pytest
from scipy.special import ndtr

from tapsmith.model import reference as ref

TIME = np.arange(-1600, 1601) / 8


@pytest.mark.parametrize("rolloff", [0.2, 0.25, 1.0])
def test_two_roots_make_a_raised_cosine(rolloff):
    root, whole = ref.root_raised_cosine(TIME, rolloff), ref.raised_cosine(TIME, rolloff)
    np.testing.assert_allclose(np.convolve(root, root, "same") / 8, whole, atol=1e-4)
    f = np.linspace(-1, 1, 21)
    transform = np.cos(2 * np.pi * np.outer(f, TIME)) @ whole / 8
    np.testing.assert_allclose(transform, ref.raised_cosine_spectrum(f, rolloff), atol=1e-4)
    assert ref.is_nyquist(whole, 8)
    assert not ref.is_nyquist(root, 8)
    np.testing.assert_allclose(ref.folded_spectrum(whole, f, 8), 1, atol=1e-9)
    assert ref.distortion(root, 4, samples_per_symbol=8).mean_square < 1e-5


def test_no_rolloff_is_the_sinc():
    for shape in ref.raised_cosine, ref.root_raised_cosine:
        np.testing.assert_allclose(shape(TIME, 0), np.sinc(TIME), atol=1e-15)
    assert list(ref.raised_cosine_spectrum([0.49, 0.5, -0.51], 0)) == [1, 0.5, 0]


def test_matched_filter_reaches_its_bound():
    pulse = [-0.5, 1 + 0.25j, -0.5j]
    taps = ref.matched_filter(pulse)
    peak = ref.combined_response(pulse, taps)[2]
    assert abs(peak) ** 2 / ref.noise_power(0.15625, taps) == pytest.approx(10)


def test_distortion_rates_against_the_true_rate():
    pulse, noise = np.array([1, 0.1, -0.05]), 0.09
    response = np.convolve(pulse, ref.matched_filter(pulse))
    isi = np.array(list(product([-1, 1], repeat=4))) @ np.delete(response, 2)
    rates, d = ndtr(-(response[2] + isi) / noise**0.5), ref.distortion(pulse, 2)
    assert d.worst_case_error_rate(noise) == pytest.approx(rates.max())
    assert d.gaussian_error_rate(noise) == pytest.approx(rates.mean(), rel=0.1)


def test_eye_opening_is_the_worst_of_all_patterns():
    response = np.array([0.05 - 0.02j, 0.6 + 0.8j, 0.3j, 0.04])
    alphabet = np.add.outer([-3, -1, 1, 3], [-3j, -1j, 1j, 3j]).ravel()
    isi = (
        np.array(list(product(alphabet, repeat=3)))
        @ [response[0], 0.05j, response[3]]
        / response[1]
    )
    assert ref.eye_opening(response, 4, feedback=[0.25j]) == pytest.approx(2 * (1 - isi.real.max()))


@pytest.mark.parametrize(("levels", "width"), [(2, 1), (4, 1 / 2)])
def test_eye_width_of_a_triangle(levels, width):
    """At t from the peak, the cursor is 1 − t and the ISI is t, so the eye shuts at 1/M."""
    triangle = 1 - abs(np.arange(-101, 102) / 101)
    assert ref.eye_width(triangle, levels, 101) == pytest.approx(width, abs=0.01)


def test_eye_traces():
    assert ref.eye_traces(range(7), 2).tolist() == [[0, 1, 2, 3, 4], [2, 3, 4, 5, 6]]


def test_binary_threshold_minimises_errors():
    grid = np.linspace(-1, 1, 2001)
    rates = 0.8 * ndtr((grid - 1) / 0.5) + 0.2 * ndtr((-1 - grid) / 0.5)
    assert ref.binary_threshold(0.25, 0.8) == pytest.approx(grid[rates.argmin()], abs=1e-3)


def test_branches_with_correlated_noise():
    pulse, covariance = np.array([[1, 0.5], [0.2j, 1]]), np.array([[0.2, 0.1j], [-0.1j, 0.3]])
    bound = np.trace(pulse.conj().T @ np.linalg.solve(covariance, pulse)).real
    whitened = ref.whitening_matrix(covariance) @ pulse
    assert ref.limits_db(whitened, 1)["mfb"] == pytest.approx(10 * np.log10(bound))
    assert (ref.best_branch(pulse, 0.2), ref.best_branch(pulse, [[0.3], [0.2]])) == (0, 1)
