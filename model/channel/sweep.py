"""From a frequency sweep as it was measured to an even grid that starts at DC."""

from dataclasses import dataclass

import numpy as np

from tapsmith.model.channel.pulse import MAX_BAND, Spectrum, soft_band_edge
from tapsmith.model.common.arrays import Array
from tapsmith.model.common.errors import InputError
from tapsmith.model.link.channel import MAX_PULSE_SYMBOLS

MIN_POINTS = 8
MIN_RECORD = 32  # symbols
UNEVEN_RECORD = 4096  # the most that the few close points of a logarithmic sweep are worth
_NOTABLE_RIPPLE_DB = 35  # below the signal; beyond it, real backplanes gained under 0.4 dB of SNR


@dataclass(frozen=True, eq=False)
class Sweep:
    """A transfer function at rising frequencies in Hz. Negative ones make it complex baseband."""

    name: str
    hertz: Array
    values: Array

    def spectrum(self, baud: float, settling: float, notes: list[str]) -> Spectrum:
        """The impulse response, which is zero above the last frequency.

        Its record has room for filters that take `settling` symbols to die away.
        """
        check_points(self.name, len(self.hertz))
        self._check(baud, notes)
        step = self._step(baud, MIN_RECORD + settling, notes)
        low, high = np.clip(self.hertz[[0, -1]], -MAX_BAND * baud, MAX_BAND * baud)
        first = min(0, int(np.ceil(low / step - 0.01)))
        grid = np.arange(first, int(high / step + 0.01) + 1) * step
        if first < 0:
            values = interpolate(self.values, self.hertz, grid)
        else:
            values = self._from_dc(grid, notes)
        spectrum = Spectrum(step / baud, values, first)
        return spectrum.filtered(soft_band_edge) if high < self.hertz[-1] else spectrum

    def coarseness(self, band: float) -> list[str]:
        """A note if interpolation loses echoes, judged by how well neighbours predict a point."""
        hertz, size, phase = self.hertz, abs(self.values), unwrap(self.hertz, self.values)
        widths = hertz[2:] - hertz[:-2]
        along = (hertz[1:-1] - hertz[:-2]) / widths
        size_there, phase_there = (x[:-2] * (1 - along) + x[2:] * along for x in (size, phase))
        missed = abs(size_there * np.exp(1j * phase_there) - self.values[1:-1]) ** 2
        missed /= 1 + along**2 + (1 - along) ** 2  # the neighbours bring their own ripple
        weights = widths * (abs(hertz[1:-1]) < band)
        ripple, signal = weights @ missed, weights @ size[1:-1] ** 2
        if not ripple > signal * 10 ** (-_NOTABLE_RIPPLE_DB / 10):
            return []
        return [
            f"The steps of {self.name} are too wide for its ripple, which is about "
            f"{10 * np.log10((signal + ripple) / ripple):.0f} dB below the signal. Interpolation "
            "loses such echoes, so the SNR may be too high: sweep in finer steps."
        ]

    def _check(self, baud: float, notes: list[str]) -> None:
        low, high = self.hertz[[0, -1]]
        nyquist = f"half the symbol rate ({format_hertz(baud / 2)})"
        if (edge := min(high, -low) if low < 0 else high) < baud / 2 * (1 - 1e-9):
            raise InputError(
                f"{self.name} ends at {format_hertz(edge)}, below {nyquist}: "
                "lower baud, or use data that reach further"
            )
        if low > baud / 4:
            raise InputError(
                f"{self.name} starts at {format_hertz(low)}, too high to extrapolate to DC for "
                f'{nyquist}: check baud (10 GBd is "10G"), or use data that start lower'
            )
        if not self.values.any():
            raise InputError(f"{self.name} passes no signal: its transfer function is zero")
        peak = abs(self.values).max()
        if high < 0.75 * baud and abs(self.values[-1]) > 0.1 * peak:
            notes.append(
                f"{self.name} ends at {format_hertz(high)} while it still passes signal; "
                "it is taken to pass none above that."
            )
        if peak > 1.1:
            notes.append(f"{self.name} is not passive: its gain reaches {peak:.3g}.")

    def _step(self, baud: float, least_record: float, notes: list[str]) -> float:
        """The sweep's own step where that will do, since interpolation dulls far echoes."""
        hertz = self.hertz[1:] if self.hertz[0] == 0 else self.hertz
        own = step = float(hertz[-1] - hertz[0]) / (len(hertz) - 1)
        even = np.allclose(np.diff(hertz), own, rtol=0.02, atol=0)
        if not even:
            step = max(float(np.diff(hertz).min()), min(own, baud / UNEVEN_RECORD))
        step /= np.ceil(least_record * step / baud)
        step *= np.ceil(baud / MAX_PULSE_SYMBOLS / step)
        if step > own and find_delay(self.hertz, self.values) * step > 0.5:
            raise InputError(
                f"{self.name} is longer than the limit of {MAX_PULSE_SYMBOLS // 2} symbols: "
                "check baud, or remove its delay"
            )
        if not even or step != own or abs((hertz[0] / step + 0.5) % 1 - 0.5) > 0.01:
            notes.append(
                f"{self.name} was resampled in magnitude and phase, every {format_hertz(step)}."
            )
            notes += self.coarseness(baud / 2)
        return float(step)

    def _from_dc(self, grid: Array, notes: list[str]) -> Array:
        """Values on `grid`, with magnitude and phase each continued to a real value at DC."""
        has_dc = self.hertz[0] == 0
        hertz, values = self.hertz[int(has_dc) :], self.values[int(has_dc) :]
        size, phase = abs(values), unwrap(hertz, values)
        lowest = slice(max(2, np.searchsorted(hertz, 2 * hertz[0], side="right")))
        line = np.polyfit(hertz[lowest] / hertz[0], np.c_[size, phase][lowest], 1)
        dc_size, half_turns = np.clip(line[1, 0], 0, max(1, size[0])), line[1, 1] / np.pi
        if has_dc:
            dc_size = abs(self.values[0])
        else:
            notes.append(
                f"{self.name} starts at {format_hertz(hertz[0])}; "
                f"its gain at DC was extrapolated to {dc_size:.3g}."
            )
        if abs(half_turns - round(half_turns)) > 0.25 and dc_size > 0.5 * size.max():
            notes.append(
                f"The phase of {self.name} does not lead to a real value at DC, so its pulse "
                "is in doubt: the sweep may start too high, or be too coarse for the delay."
            )
        hertz = np.r_[0, hertz]
        size = np.interp(grid, hertz, np.r_[dc_size, size])
        values = size * np.exp(1j * np.interp(grid, hertz, np.r_[np.pi * round(half_turns), phase]))
        if round(half_turns) % 2 and dc_size > 0.5 * size.max():
            notes.append(f"{self.name} inverts the signal.")
        if _has_narrow_null(values):
            values[0] = (values[1] ** 2 / values[2]).real
            notes.append(
                f"{self.name} is AC-coupled, with a corner too low for its sweep to show; "
                "baseline wander is left out."
            )
        return np.asarray(values)


def check_points(name: str, count: int) -> None:
    """Refuse a sweep that is too short to design from."""
    if count < MIN_POINTS:
        raise InputError(
            f"{name} has too few frequency points for a pulse response: "
            f"{count}, where {MIN_POINTS} is the least and hundreds are usual"
        )


def _has_narrow_null(values: Array) -> bool:
    """Whether DC alone is blocked. Kept, that would spread a false offset over the record."""
    dc, first, second = values[:3]
    lead = np.angle((first**2 * second.conjugate()) ** 2) / 2  # of the phase continued to DC
    return bool(abs(dc) < 0.5 * abs(first) and abs(first) > 0.9 * abs(second) and abs(lead) < 0.25)


def find_delay(hertz: Array, values: Array) -> float:
    """The bulk delay in seconds, from the narrowest steps, refined by each wider octave of them."""
    steps, turns = np.diff(hertz), values[1:] * values[:-1].conj()
    octaves = np.round(np.log2(steps / steps.min()))
    delay = 0.0
    for octave in np.unique(octaves):
        chosen = octaves == octave
        lag = -np.angle(turns[chosen] @ np.exp(2j * np.pi * steps[chosen] * delay)) / (2 * np.pi)
        if octave == 0 and lag < -1 / 16:  # a long delay is likelier than a negative one
            lag += 1
        delay += lag / steps[chosen].mean()
    return float(delay)


def unwrap(hertz: Array, values: Array) -> Array:
    """The continuous phase, even where the delay turns it more than 180° between points."""
    ramp = 2 * np.pi * hertz * find_delay(hertz, values)
    return np.asarray(np.unwrap(np.angle(values * np.exp(1j * ramp))) - ramp)


def interpolate(values: Array, hertz: Array, grid: Array) -> Array:
    """Magnitude and phase apart: real and imaginary parts would cut the corners of the spiral."""
    phase = np.interp(grid, hertz, unwrap(hertz, values))
    return np.asarray(np.interp(grid, hertz, abs(values)) * np.exp(1j * phase))


def format_hertz(hertz: float) -> str:
    """Such as "5.156 GHz"."""
    power = int(np.clip(np.log10(max(abs(hertz), 1)) // 3, 0, 4))
    return f"{hertz / 1000**power:.4g} {['', 'k', 'M', 'G', 'T'][power]}Hz"
