"""Forms that would reach `hardware.symbol_rate`. They change bits, so the link has to ask."""

import math
from collections.abc import Callable
from dataclasses import replace

from tapsmith.model.adaptive.limits import check_loops
from tapsmith.model.common.errors import InputError
from tapsmith.model.common.rates import format_rate
from tapsmith.model.design.design import Design
from tapsmith.model.flow.blocks import NoMerge
from tapsmith.model.hardware.plan import OutOfReach, plan
from tapsmith.model.link.hardware import MAX_LANES
from tapsmith.model.link.schema import Link
from tapsmith.model.problem.problem import Problem


def with_suggestion(
    refusal: OutOfReach, serial: Design, redesign: Callable[[Link], Design]
) -> InputError:
    """`refusal`, with what else would reach the rate or come nearer to it."""
    link, found = serial.link, None
    try:
        if link.hardware.taps == "adaptive" and not link.frontend:
            found = _adaptive_lanes(serial, refusal.reached)
        elif link.equalizer.parallel == "exact" and not (
            link.hardware.has_loops or link.hardware.phase_detector or link.frontend
        ):
            found = _blocks(serial, redesign, refusal.reached)
    except InputError:  # that form is not open to this link
        pass
    return InputError(f"{refusal}. {found}") if found else refusal


def _blocks(serial: Design, redesign: Callable[[Link], Design], reached: float) -> str | None:
    """A kind may build another loop for blocks, so the link is designed again."""
    equalizer = serial.link.equalizer.model_copy(update={"parallel": "blocks"})
    key = 'equalizer.parallel = "blocks"'
    try:
        design = redesign(replace(serial.link, equalizer=equalizer))
    except OutOfReach as refusal:
        return _nearer(key, refusal.reached, reached)
    except NoMerge:
        return (
            f"With {key} the loop could run on many lanes, but its taps are too large for the "
            "blocks to merge: set equalizer.feedback_limit too"
        )
    return (
        f"With {key} it reaches that rate on {design.architecture.lanes} lanes, and its delay "
        f"grows by {design.delay - serial.delay:,} symbols"
    )


def _adaptive_lanes(serial: Design, reached: float) -> str | None:
    """Each number of lanes has loops of its own, so only those that promise enough are tried."""
    hardware = serial.link.hardware
    rate, best = hardware.symbol_rate or 0, reached
    too_few, too_many = hardware.lanes or 1, MAX_LANES + 1
    keys = "hardware.lanes = {}" + " and no update_delay" * bool(hardware.adaptation.update_delay)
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
                f"With {keys.format(lanes)} it reaches that rate; the taps then adapt once in a "
                "beat, and so more slowly"
            )
    return _nearer(keys.format(too_few), best, reached)


def _plan_adaptive(serial: Design, lanes: int) -> None:
    from tapsmith.model.adaptive.lanes import receiver_on_lanes  # slow to import

    adaptation = serial.link.hardware.adaptation.model_copy(update={"update_delay": None})
    hardware = serial.link.hardware.model_copy(update={"lanes": lanes, "adaptation": adaptation})
    problem = Problem(replace(serial.link, hardware=hardware), serial.channel, serial.taps)
    check_loops(problem)
    fixed = replace(serial.fixed, adaptive=receiver_on_lanes(problem, serial.fixed))
    plan(lambda _: fixed.cores, hardware)


def _nearer(key: str, rate: float, reached: float) -> str | None:
    return f"With {key} it reaches about {format_rate(rate)}" if rate > reached else None
