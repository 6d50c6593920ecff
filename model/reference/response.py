"""What given taps do to a pulse and its noise.

    r[n] = Σ_k x[k]·pulse[n − k·L] + w[n]                           L samples per symbol
    z[k] = Σ_i forward[i]·r[k·L − i] − Σ_j feedback[j]·x̂[k − delay − 1 − j]

`z[k]` estimates `x[k − delay]`. With diversity, `pulse` and `forward` have one row per branch.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tapsmith.model.arrays import Array
from tapsmith.model.errors import InputError
from tapsmith.model.reference import checks


def decibels(signal: float, error: float = 1.0) -> float:
    """10·log10 of a ratio of powers: −inf without signal, otherwise +inf without error."""
    if signal <= 0:
        return -math.inf
    return 10 * (math.log10(signal) - math.log10(error)) if error > 0 else math.inf


def energy(values: Array) -> float:
    return float(np.vdot(values, values).real)


def two_sided(autocorrelation: Array) -> Array:
    """Lags −ν … ν from lags 0 … ν."""
    return np.concatenate([autocorrelation[:0:-1].conj(), autocorrelation])


def forward_rows(forward: ArrayLike, branches: int | None = None) -> Array:
    rows = np.atleast_2d(checks.numbers("forward", forward, 2))
    if rows.size == 0:
        raise InputError("forward has no taps; give [1] for no filter")
    if branches not in (None, len(rows)):
        raise InputError(f"forward has {len(rows)} rows for {branches} branches; give one for each")
    return rows


def combined_response(pulse: ArrayLike, forward: ArrayLike, samples_per_symbol: int = 1) -> Array:
    """`convolve(forward, pulse)[::samples_per_symbol]`, summed over the branches."""
    step = checks.count("samples_per_symbol", samples_per_symbol, 1)
    pulses = checks.pulse_rows(pulse)
    branches = map(np.convolve, pulses, forward_rows(forward, len(pulses)))
    return np.asarray(sum(branch[::step] for branch in branches))


def noise_power(noise: ArrayLike, forward: ArrayLike) -> float:
    """The power of the noise after the forward filter, forward·Rn·forwardᴴ."""
    filters = forward_rows(forward)
    taps = filters.shape[1]
    power = 0.0
    for row, lags in zip(filters, checks.noise_rows(noise, len(filters))[:, :taps], strict=True):
        power += np.vdot(row, np.convolve(row, two_sided(lags))[len(lags) - 1 :][:taps]).real
    return max(float(power), 0.0)


def residual_isi(response: Array, feedback: ArrayLike, delay: int) -> tuple[complex, Array]:
    """The main cursor of a combined response, and what the feedback leaves of the rest."""
    taps = checks.numbers("feedback", feedback)
    end = checks.count("delay", delay) + 1 + len(taps)
    isi = np.zeros(max(len(response), end), np.result_type(response, taps))
    isi[: len(response)] = response
    isi[delay + 1 : end] -= taps
    cursor, isi[delay] = isi[delay], 0
    return cursor, isi


def score(
    pulse: ArrayLike,
    noise: ArrayLike,
    forward: ArrayLike,
    feedback: ArrayLike,
    delay: int,
    *,
    samples_per_symbol: int = 1,
    ex: float = 1.0,
) -> float:
    """The unbiased SNR in dB of any taps, given correct past decisions.

        SNR = ex·|cursor|² / (ex·Σ|residual ISI|² + noise power)

    A cursor other than 1 costs nothing here, though it does at a slicer with fixed thresholds.
    """
    ex = checks.positive("ex", ex)
    response = combined_response(pulse, forward, samples_per_symbol)
    cursor, isi = residual_isi(response, feedback, delay)
    return decibels(abs(cursor) ** 2, energy(isi) + noise_power(noise, forward) / ex)
