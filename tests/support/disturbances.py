"""What can befall a settled adaptive core, and how it fares."""

from typing import NamedTuple

import numpy as np

from tapsmith.model.evaluate.traffic import traffic

WINDOW = 1024
KINDS = ("silence", "constant", "noise", "loud", "uniform", "tone", "pattern", "clipped", "fade")
WRONG = 0.1
"""The share of a window's decisions that makes it wrong. Lock is meant to fall near 3 %."""


class Outcome(NamedTuple):
    false_lock: bool
    """`locked` was high 2,048 symbols after the decisions went wrong, then or afterwards."""
    recovery: int | None
    """Symbols after the disturbance until it was right and locked for good, if it ever was."""


def _is_false(windows):
    """A window here straddles two of the core's, so 2,048 symbols end within the third.

    `locked` is read at its end, by when the decisions may have come right again.
    """
    wrong, locked = windows[:, 0] > WRONG, (windows[:, 1] > 0) & (windows[:, 2] > WRONG)
    return bool(np.any(wrong[:-2] & wrong[1:-1] & wrong[2:] & locked[2:]))


class Settled:
    """A core that has had its training and its gears, and data to go on with."""

    def __init__(self, design, windows_after=48):
        self.design, self.model = design, design.model()
        start_up = design.adaptation["training_ends"] + 60_000
        self.model.process({"values": traffic(design, start_up, 1).inputs})
        assert self.model.registers()["locked"]
        self._half = 1 << (design.summary()["bits"]["sample"] - 1)
        self._data = self._sent(np.random.default_rng(2), None, windows_after * WINDOW)

    def outcome(self, kind, seed):
        rng, model = np.random.default_rng(seed), self.model.fork()
        model.process({"values": self._data[0][: rng.integers(1, WINDOW)]})
        during = self._windows(model, *self._disturbance(kind, rng))
        after = self._windows(model, *self._data)
        false_lock = _is_false(during) or _is_false(after)
        unwell = np.flatnonzero((after[:, 0] > 0.01) | (after[:, 1] == 0))
        recovery = WINDOW * (1 + unwell.max(initial=-1))
        return Outcome(false_lock, int(recovery) if recovery < len(self._data[0]) else None)

    def _sent(self, rng, period, count):
        """Samples, and the points that they carry."""
        modulation = self.design.modulation
        digits = modulation.random_digits(rng, period or count)
        digits = np.resize(digits, (count, digits.shape[1]))
        received = self.design.line.receive(modulation.values(digits), rng)
        samples = self.design.fixed.convert(self.design.line.columns(received))[0]
        return samples, np.roll(modulation.points_of(digits), self.design.delay)

    def _disturbance(self, kind, rng):
        count, half = int(rng.integers(200, 30_000)), self._half
        period = int(rng.integers(1, 65)) if kind == "pattern" else None
        samples, points = self._sent(rng, period, count)
        noise = rng.normal(0, half, samples.shape)
        if kind == "clipped":
            samples = samples * 2 ** rng.uniform(1, 7)
        elif kind == "fade":
            samples = samples * 2 ** -rng.uniform(1, 4)
        elif kind != "pattern":
            phases = rng.uniform(-np.pi, np.pi) * np.arange(count)[:, None]
            tone = np.cos(phases - np.pi / 2 * np.arange(samples.shape[1]))
            samples, points = (
                {
                    "silence": noise / 200,
                    "constant": np.full(samples.shape, rng.integers(-half, half)),
                    "noise": noise * rng.uniform(0.1, 0.5),
                    "loud": noise * 2 ** rng.uniform(-1, 3),
                    "uniform": rng.uniform(-half, half, samples.shape),
                    "tone": rng.uniform(0.1, 0.95) * half * tone + noise / 100,
                }[kind],
                np.full(count, np.nan),
            )
        return np.clip(np.rint(samples), -half, half - 1).astype(np.int32), points

    def _windows(self, model, samples, points):
        """For each: the share of wrong decisions, `locked`, and that share in its last quarter.

        The decisions are taken at a carrier loop's best phase.
        """
        modulation, rows = self.design.modulation, []
        order = modulation.symmetry if self.design.adaptation["carrier"] != "none" else 1
        turns = np.exp(2j * np.pi * np.arange(order) / order)[:, None]
        for start in range(0, len(samples), WINDOW):
            digits = model.process({"values": samples[start:][:WINDOW]})["digits"]
            right = abs(turns * modulation.points_of(digits) - points[start:][:WINDOW]) < 0.9
            if len(digits) == WINDOW:
                whole, last = (1 - right[:, -n:].mean(axis=1).max() for n in (WINDOW, WINDOW // 4))
                rows.append((whole, model.registers()["locked"], last))
        return np.reshape(rows, (-1, 3))
