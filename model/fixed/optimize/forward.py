"""Integer forward taps for each count of digits, over a choice of input scales."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tapsmith.model.arrays import Array, Codes
from tapsmith.model.fixed.format import Format, signed_width
from tapsmith.model.fixed.optimize.digits import sparse_codes
from tapsmith.model.fixed.quantize import Forward, following, trimmed
from tapsmith.model.fixed.sizer import Sizer
from tapsmith.model.fixed.taps import quantize_taps
from tapsmith.model.problem import Problem
from tapsmith.model.reference.quadratic import error_form
from tapsmith.model.reference.response import energy


@dataclass(frozen=True)
class _Choice:
    digits: int
    error: float
    """What these codes add at the slicer, per unit of symbol power."""
    full_scale: float
    tap: Format
    codes: Codes


class ForwardChoices:
    """The search's results when the feedback taps at `dropped` are zero."""

    def __init__(self, problem: Problem, sizer: Sizer, scales: Array, dropped: Codes) -> None:
        self._problem, self._choices = problem, []
        centre, covariance = _room(problem, dropped)
        for scale in scales.tolist():
            gain = scale * math.sqrt(problem.taps.line_power)
            tap = sizer.taps("forward", centre * gain)
            gain /= tap.lsb
            found = sparse_codes(centre * gain, covariance * gain**2, tap.high)
            self._choices += [
                _Choice(digits, error, scale, tap, codes)
                for digits, (error, codes) in found.items()
                if digits
            ]

    def enough(self, error: float) -> int:
        """The fewest digits that add no more than `error` to the least that any do."""
        least = min(choice.error for choice in self._choices)
        return min(choice.digits for choice in self._choices if choice.error <= least + error)

    def best(self, digits: int, sample: Format) -> Forward:
        """Within `digits`, or the fewest that there are. A wide range makes samples coarse."""
        problem, taps = self._problem, self._problem.taps
        rounding = energy(taps.forward) * problem.line.rails * sample.lsb**2 / 12
        choice = min(
            self._choices,
            key=lambda each: (max(each.digits, digits), each.error + rounding * each.full_scale**2),
        )
        values = choice.codes * choice.tap.lsb
        if np.iscomplexobj(taps.forward):
            values = np.array([1, 1j]) @ values.reshape(2, -1)
        sized = problem.link.precision.request("forward").sized
        tap = choice.tap if sized else tightest(choice.tap, choice.codes)
        codes = tuple(quantize_taps(row, tap) for row in values.reshape(taps.forward.shape))
        return trimmed(problem, Forward(tap, codes, choice.full_scale, taps.line_power))


def tightest(tap: Format, codes: Codes) -> Format:
    """`tap` without the bits, at either end, that none of `codes` uses."""
    used = int(np.bitwise_or.reduce(codes, axis=None))
    if not used:
        return tap
    shift = (used & -used).bit_length() - 1
    width = signed_width(int(codes.min()) >> shift, int(codes.max()) >> shift)
    return replace(tap, width=max(width, 2), frac=tap.frac - shift)


def _room(problem: Problem, dropped: Codes) -> tuple[Array, Array]:
    """The best real forward taps, and how freely they move while the feedback follows them.

    Error is counted from the float design's output, so its criterion and its limits carry over.
    """
    line, taps = problem.line, problem.taps
    sizes = taps.forward.shape[1], len(taps.feedback), taps.cursor
    form = error_form(line.pulse, line.noise, *sizes, samples_per_symbol=line.samples_per_symbol)
    designed = np.concatenate([taps.forward.ravel(), taps.feedback])
    forward = np.arange(len(designed)) < taps.forward.size
    zeroed = np.isin(np.arange(len(designed)) - taps.forward.size, dropped)
    free = (forward | np.pad(following(problem), (taps.forward.size, 0))) & ~zeroed
    matrix, designed = form.matrix.real, np.asarray(designed)
    if np.iscomplexobj(taps.forward):
        matrix, designed = form.on_rails().matrix, np.concatenate([designed.real, designed.imag])
        forward, zeroed, free = (np.tile(mask, 2) for mask in (forward, zeroed, free))
    inner = matrix[np.ix_(free, free)]
    inverse = np.linalg.inv(inner + 1e-11 * np.diag(inner.diagonal()))
    moved = inverse @ matrix[np.ix_(free, zeroed)] @ designed.real[zeroed]
    own = forward[free]
    return designed.real[forward] + moved[own], ((inverse + inverse.T) / 2)[np.ix_(own, own)]
