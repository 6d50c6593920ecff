"""A fixed-point design as a few whole numbers, each of which buys accuracy with logic."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import numpy as np

from tapsmith.model.architecture import Architecture
from tapsmith.model.arrays import Array, Codes
from tapsmith.model.boards import BOARDS, DEFAULT_BOARD
from tapsmith.model.fixed.cost import estimate
from tapsmith.model.fixed.fixed_point import FixedPoint
from tapsmith.model.fixed.measure import Meter
from tapsmith.model.fixed.optimize.digits import shortened
from tapsmith.model.fixed.optimize.forward import ForwardChoices
from tapsmith.model.fixed.quantize import assemble, feedback_for, round_feedback, safe_full_scale
from tapsmith.model.fixed.sizer import Sizer
from tapsmith.model.fixed.widths import WIDEST
from tapsmith.model.modulation import from_rails, to_rails
from tapsmith.model.problem import Problem

Setting: TypeAlias = Mapping[str, int]
"""Widths by node; "forward digits" in all; "feedback taps" kept, and "feedback digits" of each."""

_SCALES = 12  # in an octave; the next octave repeats them with a bit less of each sample
_SPARE_BITS = 3
_LUTS_PER_DSP = 100


@dataclass(frozen=True, eq=False)
class Point:
    setting: Setting
    fixed: FixedPoint
    loss_db: float
    luts: float


class Knobs:
    """The settings open to one problem, from `richest` down to `poorest`."""

    def __init__(self, problem: Problem, plain: FixedPoint, architecture: Architecture) -> None:
        self._problem, self._architecture = problem, architecture
        self._meter = Meter(problem)
        self._points: dict[tuple[int, ...], Point] = {}
        self._forward = cache(self._search_forward)
        self._scales = _scales(problem, plain)
        self._forward_bits = min(plain.formats["forward"].width + _SPARE_BITS, WIDEST)
        precision, feedback = problem.link.precision, problem.taps.feedback
        self.richest = {
            node: min(plain.formats[node].width + _SPARE_BITS, WIDEST)
            for node in problem.kind.searched
            if node in plain.formats and node != "forward" and not precision.request(node).sized
        }
        if count := int(np.count_nonzero(feedback)):
            self.richest |= {"feedback taps": count, "feedback digits": 6}
        negligible = 0.03 * (10 ** (precision.max_loss_db / 10) - 1) * problem.error_power
        self.richest["forward digits"] = self._forward(count).enough(negligible)
        least = {"feedback taps": 0, "feedback digits": 1, "forward digits": 1}
        least["tx"] = problem.link.modulation.digit_bits + 1
        self.poorest = {knob: least.get(knob, 2) for knob in self.richest}

    @property
    def tried(self) -> list[Point]:
        return list(self._points.values())

    def at(self, setting: Setting) -> Point:
        """Built, measured and costed."""
        key = tuple(setting[knob] for knob in self.richest)
        if key not in self._points:
            fixed = self._meter.measure(self._build(setting))
            self._points[key] = self.point(setting, fixed)
        return self._points[key]

    def point(self, setting: Setting, fixed: FixedPoint) -> Point:
        board = BOARDS[self._problem.link.hardware.board or DEFAULT_BOARD]
        costs = [estimate(stages, self._architecture, board) for stages in fixed.cores.values()]
        luts = sum(cost.luts + _LUTS_PER_DSP * cost.dsps for cost in costs)
        return Point(setting, fixed, self._problem.taps.snr_db - fixed.snr_db, luts)

    def _build(self, setting: Setting) -> FixedPoint:
        problem, kept = self._problem, setting.get("feedback taps", 0)
        sizer = Sizer(problem.link.precision, {"feedback": 2, **setting})
        forward = self._forward(kept).best(setting["forward digits"], sizer.sample())
        feedback = feedback_for(problem, forward).copy()
        feedback[self._dropped(kept)] = 0
        tap, _ = round_feedback(problem, sizer, feedback)
        if len(feedback):
            codes = np.rint(to_rails(feedback, 1 + np.iscomplexobj(feedback)) / tap.lsb)
            short = shortened(codes, setting.get("feedback digits", 1))
            feedback = from_rails(np.clip(short, tap.low, tap.high) * tap.lsb)
        return assemble(problem, sizer, forward, *round_feedback(problem, sizer, feedback, tap))

    def _dropped(self, kept: int) -> Codes:
        return np.argsort(-np.abs(self._problem.taps.feedback), kind="stable")[kept:]

    def _search_forward(self, kept: int) -> ForwardChoices:
        sizer = Sizer(self._problem.link.precision, {"forward": self._forward_bits})
        return ForwardChoices(self._problem, sizer, self._scales, self._dropped(kept))


def _scales(problem: Problem, plain: FixedPoint) -> Array:
    """None clips more than the plain design does: clipping costs errors that no SNR shows."""
    if given := problem.link.precision.full_scale:
        return np.array([given])
    least = min(1.02 * safe_full_scale(problem), plain.sample_lsb / plain.formats["sample"].lsb)
    count = _SCALES if problem.taps.forward.size <= 64 else 3
    return np.asarray(least * 2 ** (np.arange(count) / count))
