"""The way from the transmitter's values to the receiver's samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from tapsmith.model.arrays import Array
from tapsmith.model.channel.channel import Channel
from tapsmith.model.errors import InputError
from tapsmith.model.modulation import Modulation, to_rails


@dataclass(frozen=True, eq=False)
class Line:
    """A channel as the forward filter meets it.

    Real symbols on a complex channel arrive on I and Q, and only the real part of the error
    counts. So there I and Q are two real branches, each with half the noise.
    """

    pulse: Array
    """A row per branch."""
    noise: Array
    """The autocorrelation per sample, a row per branch."""
    samples_per_symbol: int
    rails: int
    split: bool = False
    """Whether the branches are the I and Q of a complex channel, in turn."""

    @classmethod
    def of(cls, channel: Channel, modulation: Modulation) -> Self:
        pulse, noise = channel.pulse, channel.noise
        split = modulation.rails == 1 and np.iscomplexobj(pulse)
        if split:
            if np.abs(noise.imag).max() > 1e-9 * np.abs(noise).max():
                raise InputError("noise that couples I and Q needs a QAM modulation, not PAM")
            pulse = np.stack([pulse.real, pulse.imag], axis=1).reshape(2 * len(pulse), -1)
            noise = np.repeat(noise / 2, 2, axis=0)
        noise = noise.real if modulation.rails == 1 else noise
        return cls(pulse, noise, channel.samples_per_symbol, modulation.rails, split)

    @property
    def span(self) -> int:
        """The pulse's length in symbols."""
        return -(-self.pulse.shape[1] // self.samples_per_symbol)

    def phases(self) -> Array:
        """The pulse as `[symbol, sample within it, branch]`."""
        padding = self.span * self.samples_per_symbol - self.pulse.shape[1]
        return np.pad(self.pulse, ((0, 0), (0, padding))).T.reshape(self.span, -1, len(self.pulse))

    def receive(self, sent: Array, rng: np.random.Generator, noise_scale: float = 1.0) -> Array:
        """The noisy samples for unit-power values `sent` after silence, as `[sample, branch]`."""
        clean = convolve(sent[:, None, None], self.phases())[: len(sent)]
        clean = clean.reshape(-1, len(self.pulse))
        return np.asarray(clean + noise_scale * self.draw_noise(rng, len(clean)))

    def draw_noise(self, rng: np.random.Generator, count: int) -> Array:
        shaping = self.noise_filter()
        white = rng.standard_normal((count + len(shaping) - 1, len(self.pulse), self.rails))
        white = white[..., 0] if self.rails == 1 else white @ [1, 1j] / np.sqrt(2)
        return convolve(white, shaping)[len(shaping) - 1 :][:count]

    def noise_filter(self) -> Array:
        """`[lag, branch]`: the filter that gives white noise of unit power our autocorrelation."""
        lags = self.noise.T
        if len(lags) == 1:
            return np.asarray(np.sqrt(lags.real))
        spectrum = 2 * fft.fft(lags, fft.next_fast_len(8 * len(lags)), axis=0).real - lags[0].real
        shaping = fft.fftshift(fft.ifft(np.sqrt(np.maximum(spectrum, 0)), axis=0), axes=0)
        return np.asarray(shaping if np.iscomplexobj(lags) else shaping.real)

    def columns(self, samples: Array) -> Array:
        """Samples as the forward stage takes them: a row of real numbers per symbol."""
        width = self.samples_per_symbol * len(self.pulse) * self.rails
        return to_rails(samples, self.rails).reshape(-1, width)

    def filter(self, samples: Array, forward: Array) -> Array:
        """The output of float forward taps, one value per symbol."""
        filtered = convolve(samples, forward.T)[: len(samples)]
        return np.asarray(filtered[:: self.samples_per_symbol].sum(axis=1))


def convolve(first: Array, second: Array) -> Array:
    """Full convolution along the first axis; the other axes broadcast."""
    length = len(first) + len(second) - 1
    if min(len(first), len(second)) == 1:
        return np.asarray(first * second)
    real = not (np.iscomplexobj(first) or np.iscomplexobj(second))
    size = fft.next_fast_len(length, real)
    forth: Callable[..., Array] = fft.rfft if real else fft.fft
    back: Callable[..., Array] = fft.irfft if real else fft.ifft
    return back(forth(first, size, axis=0) * forth(second, size, axis=0), size, axis=0)[:length]


def delayed(values: Array, delay: int) -> Array:
    """`values`, later by `delay` rows of zeros, at the same length."""
    lead = np.zeros((min(delay, len(values)), *values.shape[1:]), values.dtype)
    return np.concatenate([lead, values[: len(values) - len(lead)]])
