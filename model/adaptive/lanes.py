"""Adaptive taps on many lanes. They change once in a beat, by the errors of its first few lanes.

So the loops are tuned as those of a one-lane receiver that sees only the symbols that update, and
are then told to step once in a beat.
"""

from dataclasses import replace
from typing import Any

from tapsmith.model.adaptive.tune import tuned_receiver
from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.boards import BOARDS, DEFAULT_BOARD
from tapsmith.model.base.chain import Chain, Loop
from tapsmith.model.common.errors import InputError
from tapsmith.model.fixed.fixed_point import FixedPoint
from tapsmith.model.hardware.estimate import CoreCost
from tapsmith.model.hardware.loop_lanes import delay_in_beats
from tapsmith.model.problem.problem import Problem

_FIRST_TRY = 16  # beats of delay, which is less than any loop takes


def receiver_on_lanes(problem: Problem, fixed: FixedPoint) -> Chain:
    """`fixed.receiver` with its loops. Their delay suits any mix of multipliers."""
    if (lanes := problem.link.hardware.lanes or 1) == 1:
        return tuned_receiver(problem, fixed)
    asked = problem.link.hardware.adaptation.update_delay
    beats = delay_in_beats(asked, lanes) if asked else _FIRST_TRY
    while True:  # the delay sets the steps, they the widths, and those the clocks
        chain = _with_delay(problem, fixed, lanes, beats)
        if asked or not (needed := _beats_needed(chain, lanes)):
            return chain
        beats = needed


def _beats_needed(chain: Chain, lanes: int) -> int:
    needed = 0
    logic = Architecture(taps="adaptive", lanes=lanes)
    # A single lane in logic is built in another way than several are, and can take longer.
    for layout in logic, replace(logic, dsp_lanes=lanes - 1), replace(logic, multipliers="dsp"):
        cost = CoreCost(chain, layout, BOARDS[DEFAULT_BOARD])
        if cost.obstacle:
            raise InputError(cost.obstacle)
        needed = max(needed, cost.schedule.needed)
    return needed


def _with_delay(problem: Problem, fixed: FixedPoint, lanes: int, beats: int) -> Chain:
    hardware = problem.link.hardware
    asked, updating = hardware.adaptation, hardware.adaptation.update_lanes

    def updates(symbols: int) -> int:
        return delay_in_beats(symbols, lanes) * updating

    def steps(updates: int) -> int:
        return delay_in_beats(updates, updating)

    keys = {
        "update_delay": beats * updating,
        "training_symbols": asked.training_symbols and updates(asked.training_symbols),
        "gears": asked.gears and tuple(map(updates, asked.gears)),
    }
    hardware = hardware.model_copy(update={"adaptation": asked.model_copy(update=keys)})
    link = replace(problem.link, hardware=hardware)
    chain = tuned_receiver(Problem(link, problem.channel, problem.taps), fixed)

    supervisor = chain["supervisor"]
    blocks: dict[str, Any] = {
        "supervisor": replace(
            supervisor,
            gears=tuple(map(steps, supervisor.gears)),
            blind_symbols=steps(supervisor.blind_symbols),
        )
    }
    if trainer := chain.get("trainer"):
        blocks["trainer"] = replace(trainer, symbols=steps(trainer.symbols) * lanes)
    chain = chain.replace(**blocks)

    def paced(loop: Loop) -> Loop:
        if loop.delay:  # the newest symbol that it reads is in the last lane that updates
            block = replace(loop.block, lanes=updating)  # type: ignore[call-arg]
            return replace(loop, block=block, delay=beats * lanes - (updating - 1), every=lanes)
        return replace(loop, every=lanes) if loop.has_state else loop

    return Chain(loops={name: paced(loop) for name, loop in chain.loops.items()}, **chain.stages)
