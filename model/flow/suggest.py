"""Forms that would reach `hardware.symbol_rate`. They change bits, so the link has to ask."""

import math
from collections.abc import Sequence
from dataclasses import replace

from tapsmith.model.adaptive.limits import check_loops
from tapsmith.model.common.errors import InputError
from tapsmith.model.common.rates import format_rate
from tapsmith.model.design.design import Design
from tapsmith.model.flow.blocks import NoMerge, on_blocks
from tapsmith.model.hardware.plan import OutOfReach, plan
from tapsmith.model.link.hardware import MAX_LANES
from tapsmith.model.problem.problem import Problem


def with_suggestion(refusal: OutOfReach, serial: Design, others: Sequence[Design]) -> InputError:
    """`refusal`, with what else would reach the rate or come nearer to it."""
    link, found = serial.link, None
    try:
        if link.hardware.taps == "adaptive" and not (link.hardware.lanes or link.frontend):
            found = _adaptive_lanes(serial, refusal.reached)
        elif link.equalizer.parallel == "exact" and not (
            link.hardware.has_loops or link.hardware.phase_detector or link.frontend
        ):
            found = _blocks(serial, others, refusal.reached)
    except InputError:  # that form is not open to this link
        pass
    return InputError(f"{refusal}. {found}") if found else refusal


def _blocks(serial: Design, others: Sequence[Design], reached: float) -> str | None:
    equalizer = serial.link.equalizer.model_copy(update={"parallel": "blocks"})
    type(serial.kind)(replace(serial.link, equalizer=equalizer))  # which refuses what has no blocks
    stages, key = on_blocks(serial, others), 'equalizer.parallel = "blocks"'
    try:
        architecture = plan(lambda trial: stages(trial).cores, serial.link.hardware)
    except OutOfReach as refusal:
        return _nearer(key, refusal.reached, reached)
    except NoMerge:
        return (
            f"With {key} the loop could run on many lanes, but its taps are too large for the "
            "blocks to merge: set equalizer.feedback_limit too"
        )
    return (
        f"With {key} it reaches that rate on {architecture.lanes} lanes, and its delay grows by "
        f"{stages(architecture).lag - serial.fixed.lag:,} symbols"
    )


def _adaptive_lanes(serial: Design, reached: float) -> str | None:
    """Each number of lanes has loops of its own, so only those that promise enough are tried."""
    rate, best = serial.link.hardware.symbol_rate or 0, reached
    too_few, too_many = 1, MAX_LANES + 1
    while best and too_many - too_few > 1:
        lanes = max(math.ceil(too_few * rate / best), too_few + 1)
        if lanes >= too_many:
            lanes = (too_few + too_many) // 2
        try:
            _plan_adaptive(serial, lanes)
        except InputError as refusal:
            if isinstance(refusal, OutOfReach) and refusal.reached > best:
                too_few, best = lanes, refusal.reached
            else:
                too_many = lanes
        else:
            return (
                f"With hardware.lanes = {lanes} it reaches that rate; the taps then adapt once in "
                "a beat, and so more slowly"
            )
    return _nearer(f"hardware.lanes = {too_few}", best, reached)


def _plan_adaptive(serial: Design, lanes: int) -> None:
    from tapsmith.model.adaptive.lanes import receiver_on_lanes  # slow to import

    hardware = serial.link.hardware.model_copy(update={"lanes": lanes})
    problem = Problem(replace(serial.link, hardware=hardware), serial.channel, serial.taps)
    check_loops(problem)
    fixed = replace(serial.fixed, adaptive=receiver_on_lanes(problem, serial.fixed))
    plan(lambda _: fixed.cores, hardware)


def _nearer(key: str, rate: float, reached: float) -> str | None:
    return f"With {key} it reaches about {format_rate(rate)}" if rate > reached else None
