"""A given ADC: its range, taps that allow for its noise, and the errors that clipping makes."""

import numpy as np
import pytest
from scipy.linalg import convolution_matrix

import tapsmith
from tests.support.designs import make_design
from tests.support.measured import FOLDER, needs_measured
from tests.support.slow import slow

LOSSY = {
    "channel__pulse": [0.2, *(0.75**n for n in range(14))],
    "channel__noise_rms": 0.004,
    "equalizer__feedback_taps": 1,
}
COARSE = LOSSY | {"precision__sample_bits": 6, "precision__full_scale": 6.0}


def backplane(**keys):
    channel = {
        "file": FOLDER / "backplane_42in_meg6.s4p",
        "baud": "26.5625G",
        "noise_rms": 0.0015,
        "transmit": {"rise_time": 12e-12},
        "receive": {"zeros": ["4.23G"], "poles": ["10.625G", "53.125G"], "dc_gain_db": -8},
    }
    tables = {
        "channel": channel,
        "signal": {"modulation": "pam4"},
        "equalizer": {"forward_taps": 16, "feedback_taps": 1},
    }
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    return tapsmith.design(tapsmith.make_link(tables, keys))


def mmse_db(design, added):
    """The DFE at the design's cursor with `added` white noise, from the normal equations."""
    line, taps = design.line, design.taps
    rows = convolution_matrix(line.pulse[0], taps.forward.shape[1])[:: line.samples_per_symbol]
    rest = np.delete(rows, taps.cursor + np.arange(1 + len(taps.feedback)), axis=0)
    covariance = rest.conj().T @ rest + (line.noise[0, 0] + added) * np.eye(rows.shape[1])
    cursor = rows[taps.cursor]
    return 10 * np.log10((cursor @ np.linalg.solve(covariance, cursor.conj())).real)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"signal__modulation": "qam16", "precision__sample_bits": 5},
        {"channel__samples_per_symbol": 2},
        {"hardware__taps": "reloadable"},
        {"equalizer__kind": "viterbi"},
        {"equalizer__kind": "estimate-feedback"},
        *slow({"precision__optimize": True}),
    ],
    ids=str,
)
def test_the_bit_true_taps_reach_the_optimum_with_quantization_noise(keys):
    design = make_design(**COARSE | keys)
    added = design.line.rails * design.fixed.sample_lsb**2 / 12
    unaware = 10 ** (-design.snr_db / 10) + added * np.sum(np.abs(design.taps.forward) ** 2)
    assert design.snr_db == pytest.approx(mmse_db(design, 0), abs=1e-6)
    assert design.fixed_snr_db == pytest.approx(mmse_db(design, added), abs=0.12)
    assert design.fixed_snr_db > -10 * np.log10(unaware) + 0.15


@needs_measured
@pytest.mark.parametrize("symbols", [3 * 10**6, *slow(3 * 10**7)])
@pytest.mark.parametrize(("bits", "least_db"), [(6, 25.8), (7, 29.4)])
def test_a_chosen_range_has_no_error_floor(bits, least_db, symbols):
    design = backplane(precision__sample_bits=bits)
    assert design.snr_db == pytest.approx(33.02, abs=0.01)
    assert design.fixed_snr_db >= least_db
    assert tapsmith.ber(design, symbols=symbols, workers=1).symbol_errors == 0


@pytest.mark.slow
@needs_measured
@pytest.mark.parametrize(
    "keys",
    [
        {"precision__sample_bits": 7, "precision__full_scale": 0.36},
        {"precision__sample_bits": 6, "precision__full_scale": 0.3},
        {"precision__sample_bits": 7, "precision__full_scale": 0.4, "equalizer__kind": "thp"},
        *slow(
            {"precision__full_scale": 0.24, "signal__modulation": "qam16"},
            {"precision__full_scale": 0.3, "equalizer__kind": "laroia"},
            {"precision__full_scale": 0.32, "channel__samples_per_symbol": 2},
        ),
    ],
    ids=str,
)
def test_with_clipping_the_prediction_agrees_with_counts(keys):
    counted = tapsmith.ber(backplane(**keys), symbols=10**9, errors=150, workers=1)
    assert 1 / 1.5 < counted.predicted_ber / counted.ber < 1.5


@pytest.mark.parametrize("kind", ["dfe", "thp"])
def test_a_chosen_range_makes_fewer_errors_than_its_neighbours(kind):
    keys = LOSSY | {"precision__sample_bits": 5, "equalizer__kind": kind}
    chosen = make_design(**keys)
    scales = chosen.fixed.full_scale * np.array([0.8, 1.25])
    others = [make_design(**keys, precision__full_scale=scale) for scale in scales.tolist()]
    own, *rest = (tapsmith.ber(each, symbols=500_000, workers=1).ber for each in [chosen, *others])
    assert own < min(rest)


@pytest.mark.parametrize("modulation", ["pam4", "qam16"])
def test_bursts_in_coloured_noise_are_as_long_as_counted(modulation):
    """Taps for little noise colour it strongly, and a louder channel does not change them."""
    design = make_design(**LOSSY, signal__modulation=modulation)
    counted = tapsmith.ber(design, symbols=10**6, noise_scale=27, workers=1)
    bursts = counted.tally.bursts.sum()
    assert bursts > 1000
    assert counted.prediction.errors_per_burst == pytest.approx(
        counted.symbol_errors / bursts, rel=0.05
    )
    assert counted.prediction.burst_lengths[0] == pytest.approx(
        counted.tally.bursts[0] / bursts, abs=0.03
    )
