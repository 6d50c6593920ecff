"""FIR linear and decision-feedback equalizers (Cioffi, ch. 3, section 3.7)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from tapsmith.model.arrays import Array
from tapsmith.model.errors import InputError
from tapsmith.model.reference import checks
from tapsmith.model.reference.response import combined_response, decibels, noise_power, score
from tapsmith.model.reference.search import best_delay
from tapsmith.model.reference.wiener import Wiener

__all__ = ["FirDesign", "combined_response", "design_fir", "noise_power", "score"]


@dataclass(frozen=True, eq=False)
class FirDesign:
    """Unbiased taps. Multiply both sets by `gain` for the biased, least-squares solution."""

    forward: Array
    feedback: Array
    delay: int
    gain: float
    snr_db: float


def design_fir(
    pulse: ArrayLike,
    noise: ArrayLike,
    forward_taps: int,
    feedback_taps: int = 0,
    *,
    samples_per_symbol: int = 1,
    delay: int | None = None,
    criterion: str = "mmse",
    ex: float = 1.0,
) -> FirDesign:
    """The best FIR equalizer, at `delay` or at the best of all delays."""
    problem = Wiener.from_pulse(pulse, noise, forward_taps, samples_per_symbol, ex)
    checks.count("feedback_taps", feedback_taps)
    zero_forcing = checks.choice("criterion", criterion, "mmse", "zf") == "zf"
    solver = problem.without_noise() if zero_forcing else problem

    @cache
    def design(delay: int) -> FirDesign:
        target, cancelled = problem.place([1.0], delay), delay + 1 + np.arange(feedback_taps)
        taps = solver.solve(target, cancelled)
        gain = float((taps @ problem.channel[:, delay]).real)
        if gain <= 0:
            raise InputError(f"delay {delay} reaches none of the pulse's energy: leave it out")
        taps = taps / gain
        feedback = np.pad(taps @ problem.channel, (0, feedback_taps))[cancelled]
        forward = taps.reshape(*np.shape(pulse)[:-1], -1) / problem.scale
        snr_db = decibels(1, problem.error(taps, target, cancelled))
        return FirDesign(forward, feedback, delay, gain, snr_db)

    if delay is None:
        delay = best_delay(
            problem.dfe_bounds_db(feedback_taps),
            lambda delay: problem.dfe_snr_db(delay, feedback_taps),
            lambda delay: design(delay).snr_db,
        )
    elif checks.count("delay", delay) >= problem.columns:
        raise InputError(f"delay {delay} is past the pulse: the most is {problem.columns - 1}")
    return design(int(delay))
