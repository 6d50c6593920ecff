"""Limits, endless filters and spectral factors, against closed forms and long FIR designs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tapsmith.model import reference as ref
from tests.support.pulses import channels, echoing_pulse


@given(channels())
def test_limits_keep_their_order(channel):
    pulse, noise, step = channel
    db = ref.limits_db(pulse, noise, samples_per_symbol=step)
    assert np.diff([db[k] for k in ("zfe", "mmse_le", "mmse_dfe", "mfb")]).min() > -1e-9
    assert np.diff([db[k] for k in ("zfe", "zf_dfe", "mmse_dfe")]).min() > -1e-9


@given(channels())
def test_long_fir_designs_reach_the_limits(channel):
    pulse, noise, step = channel
    noise = noise / noise[0].real * 0.03 * np.sum(np.abs(pulse) ** 2)  # so that filters fade soon
    limits = ref.limits_db(pulse, noise, samples_per_symbol=step)
    for name, taps, feedback in ("mmse_le", 240, 0), ("mmse_dfe", 120, 32):
        design = ref.design_fir(pulse, noise, taps, feedback, samples_per_symbol=step)
        assert design.snr_db == pytest.approx(limits[name], abs=0.005)


@given(channels(), st.sampled_from(["mmse_le", "mmse_dfe", "zfe", "zf_dfe"]))
def test_endless_filters_score_their_limit(channel, name):
    pulse, noise, step = channel
    options = {"samples_per_symbol": step, "ex": 5.0}
    criterion, feedback = "zf" if "zf" in name else "mmse", None if "dfe" in name else 0
    design = ref.design_infinite(pulse, noise, feedback, criterion=criterion, **options)
    limit, taps = ref.limits_db(pulse, noise, **options)[name], (design.forward, design.feedback)
    assert design.snr_db == pytest.approx(limit, abs=1e-6)
    assert ref.score(pulse, noise, *taps, design.delay, **options) == pytest.approx(limit, abs=1e-4)
    assert ref.combined_response(pulse, design.forward, step)[design.delay] == pytest.approx(
        1, abs=1e-5
    )


@pytest.mark.parametrize("pulse", [[0.3, 1, -0.6, 0.5, 0.2], [0.3j, 1, -0.6, 0.5 + 0.4j]])
def test_short_feedback_and_targets_are_limits_of_fir_designs(pulse):
    for endless, long in [
        (ref.design_infinite(pulse, 0.05, 2), ref.design_fir(pulse, 0.05, 150, 2)),
        (
            ref.design_infinite(pulse, 0.05, target=[2, 1, -1]),
            ref.design_target(pulse, 0.05, [2, 1, -1], 150),
        ),
    ]:
        taps = endless.forward, endless.feedback, endless.delay
        assert ref.score(pulse, 0.05, *taps, target=endless.target) == pytest.approx(long.snr_db)
        assert (endless.snr_db, endless.gain) == pytest.approx((long.snr_db, long.gain))
        np.testing.assert_allclose(endless.feedback, long.feedback, atol=1e-5)


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-9])
@pytest.mark.parametrize("lag", [1, 700])
def test_limits_resolve_zeros_next_to_the_circle(gap, lag):
    pulse = np.zeros(lag + 1, complex)
    pulse[[0, lag]] = 1, (1 - gap) * np.exp(0.37j)
    limits = ref.limits_db(pulse, 1.0)
    assert limits["zfe"] == pytest.approx(10 * np.log10(gap * (2 - gap)), abs=1e-4)
    assert limits["zf_dfe"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("pulse", [[1, 1], [1, 1, 1], [1, 0, -1], [1, 1, -1, -1], [1, -np.exp(1j)]])
def test_a_null_stops_only_the_zfe(pulse):
    limits = ref.limits_db(pulse, 0.1)
    assert (limits["zfe"], limits["zf_dfe"]) == (-np.inf, pytest.approx(10, abs=1e-4))
    design = ref.design_infinite(pulse, 0.1, None, criterion="zf")
    np.testing.assert_allclose(design.factor, pulse, atol=1e-5)
    assert ref.score(pulse, 0.1, design.forward, design.feedback, design.delay) == pytest.approx(
        10, abs=0.01
    )


def test_limits_without_noise_and_with_a_dead_branch():
    assert set(ref.limits_db([1, 0.5], 0).values()) == {np.inf}
    pulse, noise = [[0.9, 1], [0, 0]], [[0.181], [0]]
    assert ref.limits_db(pulse, noise) == pytest.approx(ref.limits_db([0.9, 1], 0.181))
    assert ref.design_infinite(pulse, noise, None).snr_db == pytest.approx(8.35730763)


def autocorrelation(pulse):
    return np.correlate(pulse, pulse, "full")[len(pulse) - 1 :]


def test_factors_of_a_long_pulse_with_a_null():
    # The first sample outweighs all the others, so this is minimum phase.
    tail = np.random.default_rng(1).normal(size=4000)
    known = np.convolve(np.append(1, 0.9 * tail / np.abs(tail).sum()), [1, -1])
    np.testing.assert_allclose(ref.minimum_phase(3 * known[::-1]), 3 * known, atol=1e-9)
    gamma, factor = ref.spectral_factor(autocorrelation(3 * known))
    assert gamma == pytest.approx(9, rel=1e-5)
    np.testing.assert_allclose(factor, known, atol=1e-5)


def test_factor_of_a_pulse_with_zeros_all_round_the_circle():
    pulse = echoing_pulse(2000)
    np.testing.assert_allclose(
        autocorrelation(ref.minimum_phase(pulse)), autocorrelation(pulse), atol=1e-8
    )


@given(channels())
def test_spectral_factor_agrees_with_the_roots(channel):
    pulse = np.atleast_2d(channel[0])[0]
    roots = np.roots(pulse)
    inside = np.where(abs(roots) > 1, 1 / roots.conj(), roots)
    np.testing.assert_allclose(
        ref.spectral_factor(autocorrelation(pulse))[1], np.poly(inside), atol=1e-7
    )
