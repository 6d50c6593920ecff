"""A loop on blocks: its warm-up, and the length of its blocks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from tapsmith.model.base.architecture import MAX_BLOCK_WARM_UP, Architecture
from tapsmith.model.base.boards import BOARDS, DEFAULT_BOARD
from tapsmith.model.base.stage import Stage
from tapsmith.model.blocks import block_cost
from tapsmith.model.blocks.block_parallel.spec import BlockParallel
from tapsmith.model.blocks.block_parallel.timetable import Timetable
from tapsmith.model.common.errors import InputError
from tapsmith.model.design.design import Design
from tapsmith.model.evaluate.misses import allowed_misses, forgetting_of
from tapsmith.model.fixed.blocks import Blocks
from tapsmith.model.fixed.fixed_point import FixedPoint
from tapsmith.model.hardware.plan import one_of
from tapsmith.model.predict.merging import Forgetting

_LONGEST_RATIO = 8  # longer blocks save hardly an engine, and add to the delay
_RAMS_PER_LANE = 2.25  # so that the largest ECP5 holds the lanes for 10 GBd, and its queue


class NoMerge(InputError):
    """The loop does not forget its past within the longest warm-up."""


def on_blocks(
    serial: Design, others: Sequence[Design] = ()
) -> Callable[[Architecture], FixedPoint]:
    """The stages for any number of lanes. `others` are the same core with other channels' taps."""
    name = str(serial.kind.serial_loop)
    if not serial.fixed[name].bank:
        raise InputError("with no feedback taps there is no loop: remove equalizer.parallel")

    @cache
    def warm_up() -> int:
        return max(_warm_up(each, forgetting_of(each)) for each in (serial, *others))

    def stages(architecture: Architecture) -> FixedPoint:
        if architecture.lanes == 1:  # the serial loop loses nothing
            return serial.fixed
        table = _timetable(serial.fixed[name], architecture, warm_up())
        return replace(serial.fixed, blocks=Blocks(stage=name, timetable=table))

    return stages


def _warm_up(serial: Design, forgetting: Forgetting) -> int:
    """A warm-up that the link gives is taken, unless the loop does not merge at all."""
    asked, needed = serial.link.equalizer.warm_up, forgetting.warm_up(allowed_misses(serial))
    share = forgetting.miss_share(MAX_BLOCK_WARM_UP)
    if asked is not None and share < 0.5:
        return max(asked, forgetting.seam)
    if needed <= MAX_BLOCK_WARM_UP:
        return int(needed)
    cause = "the feedback keeps its own errors alive"
    if not serial.fixed.sends_levels:
        cause = "1 + feedback has a zero too near the unit circle, or outside it"
    ways = ["design smaller taps with equalizer.feedback_limit"]
    ways += ["give equalizer.warm_up to accept the misses"] * (share < 0.5)
    raise NoMerge(
        f'equalizer.parallel = "blocks" needs a loop that forgets its past, but that of '
        f"{serial.name} does not merge in time: even after a warm-up of {MAX_BLOCK_WARM_UP:,} "
        f"symbols, {share:.1e} of the blocks would miss, because {cause}: "
        + one_of([*ways, "remove equalizer.parallel"])
    )


def _timetable(loop: Stage, architecture: Architecture, warm_up: int) -> Timetable:
    """Longer blocks need fewer engines, but more memory and wider multiplexers.

    No board has a say, as this sets bits.
    """
    board, lanes = BOARDS[DEFAULT_BOARD], architecture.lanes
    free_rams = min(_RAMS_PER_LANE * max(lanes, 16), board.room.brams)

    def size(table: Timetable) -> tuple[float, float]:
        cost = block_cost(BlockParallel(loop=loop, timetable=table), architecture, board.family)
        parts = [(1, cost), *cost.copies()]
        luts = sum(count * sum(part.luts().values()) for count, part in parts)
        return max(cost.brams(), free_rams), luts

    ratios = [ratio for ratio in range(_LONGEST_RATIO, 0, -1) if lanes % ratio == 0]
    return min((Timetable.of(lanes, ratio, warm_up) for ratio in ratios), key=size)
