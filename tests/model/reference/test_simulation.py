"""Simulated figures equal predicted ones, for every kind of design."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import signal

from tapsmith.model import reference as ref
from tapsmith.model.reference.detectors import BlockDfe
from tests.support.pulses import channels

STANDARD = [0.9, 1.0]
COMPLEX = [-0.5, 1 + 0.25j, -0.5j]


def assert_count(rate, expected, symbols, burst=1):
    """Within four deviations, for errors that come `burst` at a time."""
    assert abs(rate - expected) < 4 * np.sqrt(2 * burst * expected / symbols)


@settings(max_examples=12)
@given(channels())
def test_simulated_snr_equals_predicted(channel):
    pulse, noise, step = channel
    noise = noise * np.sum(abs(pulse) ** 2) / 4  # a negative SNR is slow to measure
    options = {"samples_per_symbol": step, "ex": 2.0}
    modulation = "qam16" if np.iscomplexobj(pulse) else "pam4"
    for design in (
        ref.design_fir(pulse, noise, 8, 2, **options),
        ref.design_fir(pulse, noise, 8, 1, feedback_limit=0.2, floating_taps=1, **options),
        ref.design_noise_predictive(pulse, noise, 8, 2, **options),
        ref.design_target(pulse, noise, [1, 1], 12, **options),
        ref.design_infinite(pulse, noise, None, **options),
    ):
        run = ref.simulate(pulse, noise, design, modulation, symbols=25_000, **options)
        assert run.snr_db == pytest.approx(design.snr_db, abs=0.25)


def test_noise_predictor_leaves_an_error_uncorrelated_with_the_past():
    noise = [0.15, 0.04 + 0.03j]
    design = ref.design_noise_predictive(COMPLEX, noise, 5, 2)
    run = ref.simulate(COMPLEX, noise, design.linear, "qpsk")
    error = design.linear.gain * run.equalized - run.symbols
    rest = signal.lfilter([1, *design.predictor], 1, error)
    for lag in 1, 2:
        assert abs(np.vdot(error[:-lag], rest[lag:])) < 0.012 * np.vdot(error, error).real
    plain = ref.simulate(COMPLEX, noise, design, "qpsk")
    ideal = plain.equalized - signal.lfilter([0, *design.feedback], 1, plain.symbols)
    np.testing.assert_allclose(ideal[20:] * design.cursor, (run.symbols + rest)[20:], atol=1e-9)


@pytest.mark.parametrize(("modulation", "levels", "noise"), [("pam2", 2, 0.181), ("pam4", 4, 0.04)])
def test_dfe_errors_follow_the_markov_chain(modulation, levels, noise):
    pulse = [1, 0.8, -0.15]
    design = ref.design_fir(pulse, noise, 1, 2, delay=0)
    chain = ref.error_propagation(design.feedback, levels, design.snr_db)
    run = ref.simulate(pulse, noise, design, modulation, symbols=500_000)
    assert_count(run.symbol_error_rate, chain.symbol_error_rate, 500_000, chain.errors_per_burst)

    digits = ((np.array([run.symbols, run.decisions]) + levels - 1) // 2).astype(int)
    flips = np.bitwise_count(np.bitwise_xor(*(digits ^ digits >> 1)))
    assert flips.mean() / np.log2(levels) / run.symbol_error_rate == pytest.approx(
        chain.bit_error_rate / chain.symbol_error_rate, rel=0.005
    )
    wrong = np.flatnonzero(flips)
    bursts = np.split(wrong, np.flatnonzero(np.diff(wrong) > 2) + 1)
    lengths = np.array([burst[-1] - burst[0] + 1 for burst in bursts])
    assert_count(len(bursts) / 500_000, chain.bursts_per_symbol, 500_000)
    assert len(wrong) / len(bursts) == pytest.approx(chain.errors_per_burst, rel=0.04)
    assert lengths.mean() == pytest.approx(chain.mean_burst_length, rel=0.04)
    np.testing.assert_allclose(
        np.bincount(lengths)[1:6] / len(bursts), chain.burst_lengths[:5], atol=0.02
    )


@pytest.mark.parametrize("precoder", ["tomlinson", "laroia"])
@pytest.mark.parametrize(("pulse", "modulation"), [(STANDARD, "pam4"), (COMPLEX, "qam16")])
def test_precoders_cost_only_their_power(precoder, pulse, modulation):
    design = ref.design_fir(pulse, 0.004, 20, 2)
    run = ref.simulate(pulse, 0.004, design, modulation, precoder=precoder)
    assert run.snr_db == pytest.approx(design.snr_db - ref.precoding_loss_db(4), abs=0.1)
    assert run.symbol_error_rate == 0


def test_tomlinson_error_rate():
    design = ref.design_fir([1, 0.9], 0.04, 1, 1, delay=0)
    run = ref.simulate([1, 0.9], 0.04, design, "pam4", precoder="tomlinson")
    assert_count(run.symbol_error_rate, ref.symbol_error_rate(run.snr_db, 4, modulo=True), 100_000)


@pytest.mark.parametrize("name", ["duobinary", "pr4", "epr4"])
def test_partial_response_error_rate(name):
    target = ref.PR_TARGETS[name]
    design = ref.FirDesign(np.ones(1), np.zeros(0), 0, 1.0, 7.0, np.array(target))
    run = ref.simulate(target, 10**-0.7, design, precoder="partial-response")
    assert_count(run.symbol_error_rate, ref.pr_error_rate(7.0, target, 2), 100_000)


@pytest.mark.parametrize("precoder", ["none", "partial-response", "tomlinson"])
@pytest.mark.parametrize("feedback", [0, 3])
def test_shaped_channels_decode(precoder, feedback):
    design = ref.design_target(COMPLEX, 1e-4, [1, 0, -1], 20, feedback)
    assert (
        ref.simulate(
            COMPLEX, 1e-4, design, "qam16", precoder=precoder, symbols=2000
        ).symbol_error_rate
        == 0
    )


def test_look_ahead_is_worse_than_the_dfe_and_tree_search_better():
    run = ref.simulate([1, 0.9], 0.181, ref.design_fir([1, 0.9], 0.181, 1, 1, delay=0))
    np.testing.assert_array_equal(ref.look_ahead_dfe(run.equalized, [0.9], 2, 0), run.decisions)
    assert np.mean(ref.look_ahead_dfe(run.equalized, [0.9], 2, 1) != run.symbols) == pytest.approx(
        0.20, abs=0.01
    )
    searched = BlockDfe([1, 0.9], window=2)(run.equalized)[1:]
    assert np.mean(searched != run.symbols[:-1]) == pytest.approx(0.011, abs=0.002)


def test_multichannel_receivers_meet_their_snr():
    pulses = np.random.default_rng(3).normal(size=(2, 3, 4))
    for wanted, design in enumerate(ref.design_multichannel(pulses, 0.05, 5, 2)):
        own, other = pulses[wanted], [pulses[1 - wanted]]
        run = ref.simulate(own, 0.05, design, "pam4", interferers=other, symbols=30_000)
        assert run.snr_db == pytest.approx(design.snr_db, abs=0.15)
        blind = ref.simulate(
            own, 0.05, ref.design_fir(own, 0.05, 5, 2), interferers=other, symbols=3000
        )
        assert blind.snr_db < design.snr_db - 3


def test_passband_equalizers():
    rng, carrier, count = np.random.default_rng(2), 1.3, 30_000
    pulse = np.convolve(ref.root_raised_cosine(np.arange(-12, 13) / 4, 0.5), [1, 0, 0, 0.5j])
    symbols = rng.choice([-1, 1], (count, 2)) @ [1, 1j] / np.sqrt(2)
    baseband = signal.upfirdn(pulse, symbols, 4)[: 4 * count]
    analytic = ref.upconvert(baseband, carrier)
    design = ref.design_in_band(pulse, 0.02, carrier, 24, 1, samples_per_symbol=4)

    output = ref.passband_filter(analytic, design.forward, carrier, samples_per_symbol=4)
    np.testing.assert_allclose(output, signal.lfilter(design.forward, 1, baseband)[::4], atol=1e-9)

    real = analytic.real + 0.02**0.5 * rng.normal(size=len(analytic))
    output = ref.passband_filter(real, design.forward, carrier, samples_per_symbol=4)[
        design.delay :
    ]
    error = output - signal.lfilter([1, *design.feedback], 1, symbols)[: len(output)]
    assert -10 * np.log10(np.mean(abs(error) ** 2)) == pytest.approx(design.snr_db, abs=0.1)


@pytest.mark.parametrize("criterion", ["mmse", "zf"])
@pytest.mark.parametrize("feedback", [True, False])
def test_packet_equalizers(criterion, feedback):
    rng = np.random.default_rng(5)
    channel, colour = rng.normal(size=(2, 5, 5, 2)) @ [1, 1j]
    channel, colour = channel[:, :4], colour / 40
    design = ref.design_packet(
        channel, 2 * colour @ colour.conj().T, feedback=feedback, criterion=criterion, ex=10
    )
    symbols = rng.choice([-3, -1, 1, 3], (20_000, 4, 2)) @ [1, 1j]
    noise = rng.normal(size=(20_000, 5, 2)) @ [1, 1j] @ colour.T
    received = symbols @ channel.T + noise
    error = received @ design.forward.T - symbols @ design.feedback.T - symbols
    np.testing.assert_allclose(
        10 * np.log10(10 / np.mean(abs(error) ** 2, axis=0)), design.snr_db, atol=0.12
    )
    np.testing.assert_array_equal(design.detect(received, 4), symbols)
    received = design.precode(symbols, 4) @ channel.T + noise
    np.testing.assert_array_equal(ref.tomlinson_decode(received @ design.forward.T, 4), symbols)
