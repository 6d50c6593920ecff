"""How far a decision loop looks ahead, and when that is too far."""

import numpy as np

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.family import LUT_INPUTS
from tapsmith.model.base.streams import Streams
from tapsmith.model.blocks.dfe.spec import Dfe

STEPS = 3
"""Once round the loop: add, slice, choose."""
SOFT_CLOCKS = 2
"""From a decision to its soft value."""
MAX_STATES = 256
"""Of a loop of one lane."""
MAX_CROSSPOINTS = 1 << 16
"""Lanes × states² of a loop of many lanes, which the size of its tree follows."""

_FAR = 4  # times the clipped range
_CHOSEN_STATES = 16  # choosing among more takes longer than the adder that it would hide


def live_taps(spec: Dfe) -> list[int]:
    """The taps whose products depend on the decision."""
    return [tap for tap, products in enumerate(spec.table) if np.ptp(products, axis=1).any()]


def speculation_depth(spec: Dfe, architecture: Architecture) -> int:
    """All the taps for many lanes; else as asked, or the fewest that give each step a clock."""
    memory, size = max(live_taps(spec), default=-1) + 1, spec.modulation.size
    if architecture.lanes > 1:
        return memory
    if architecture.speculation is not None:
        return min(architecture.speculation, memory)
    if architecture.clocks_per_symbol > 1:
        return 0
    return max(depth for depth in range(STEPS) if depth <= memory and size**depth <= _CHOSEN_STATES)


def takes_two_steps(spec: Dfe, depth: int) -> bool:
    """Whether one lane of variable taps chooses its second tap's product ahead of the slicers."""
    return depth == 2 and len(spec.taps) > depth and spec.modulation.rails == 1


def has_state_adders(spec: Dfe, architecture: Architecture) -> bool:
    """Whether one lane of fixed taps adds its second tap's product ahead of the slicers."""
    is_full_speed = architecture.lanes == architecture.clocks_per_symbol == 1
    is_small = spec.modulation.size**2 <= _CHOSEN_STATES
    return is_full_speed and is_small and speculation_depth(spec, architecture) == 2


def older_groups(spec: Dfe) -> list[list[int]]:
    """The taps behind the second, in groups whose symbols fill the inputs of a LUT."""
    taps, count = [tap for tap in live_taps(spec) if tap >= 2], LUT_INPUTS // spec.modulation.bits
    return [taps[n : n + count] for n in range(0, len(taps), count)]


def cuts(depth: int, has_older: bool, clocks_per_symbol: int) -> tuple[int, int]:
    """The registers after the sum of the older taps, and after the slicers."""
    clocks = (depth + 1) * clocks_per_symbol
    after_sum = has_older and clocks > 1
    return int(after_sum), int(depth > 0 and (clocks >= STEPS or not after_sum))


def spacing_bits(spec: Dfe) -> int:
    """The bits of the exact sum that lie below the spacing of the levels."""
    return max(spec.exact_frac + 1, 0)


def threshold_reach(spec: Dfe) -> int:
    """A sum that is further from zero than this, in exact codes, has an outermost level."""
    reach = ((spec.modulation.levels - 2) << spec.exact_frac) + spec.threshold_drop
    return reach + (1 << max(spec.exact_frac - spec.soft.frac, 0))


def input_clip(spec: Dfe, architecture: Architecture) -> int | None:
    """The level spacings, either way, beyond which no feedback changes an input's decision.

    An input that goes far beyond is clipped in a clock of its own, which shortens the loop's adder.
    Otherwise this is None.
    """
    is_tight = has_state_adders(spec, architecture)
    adds = is_tight or max(live_taps(spec), default=-1) >= speculation_depth(spec, architecture)
    if not adds or architecture.clocks_per_symbol > 1 or spec.soft.overflow == "wrap":
        return None
    feedback = int(np.abs(spec.table).max(axis=2).sum(axis=(0, 1)).max())
    spacings = ((threshold_reach(spec) + feedback) >> spacing_bits(spec)) + 2
    # A slicer that shares its clock with the adder has to be one LUT, unless it is only a sign.
    far = 1 if is_tight and spec.modulation.levels > 2 else _FAR
    return spacings if -spec.input.low * spec.input.lsb > far * 2 * spacings else None


def look_ahead_clocks(lanes: int, depth: int) -> int:
    """Until a loop of many lanes has decided."""
    return 1 + (2 * (lanes - 1).bit_length() if depth else 0)


def parallel_forms(spec: Dfe, architecture: Architecture) -> list[str]:
    """The values of `equalizer.parallel` that would give this loop more lanes."""
    if isinstance(spec.modulation, Streams):
        return []
    return {"fixed": ["overlap", "blocks"], "reloadable": ["blocks"]}.get(architecture.taps, [])


def loop_obstacle(spec: Dfe, architecture: Architecture) -> str | None:
    """Why the exact loop cannot be built so, and what to change."""
    lanes, depth = architecture.lanes, speculation_depth(spec, architecture)
    size, bits = spec.modulation.size, spec.modulation.bits
    if lanes == 1:
        if size**depth <= MAX_STATES:
            return None
        return (
            f"speculation on {depth} taps needs {size}^{depth} slicers, and {MAX_STATES} is the "
            f"most: set hardware.speculation to {(MAX_STATES.bit_length() - 1) // bits} or less, "
            "or leave it out"
        )
    if lanes * size ** (2 * depth) > MAX_CROSSPOINTS:
        most = ((MAX_CROSSPOINTS // lanes).bit_length() - 1) // (2 * bits)
        names = " or ".join(f'"{form}"' for form in parallel_forms(spec, architecture))
        forms = f"equalizer.parallel to {names}, or " if names else ""
        return (
            f"an exact DFE of {lanes} lanes and {depth} feedback taps has {size}^{depth} states, "
            f"and lanes × states² may be at most {MAX_CROSSPOINTS}: set {forms}"
            f"equalizer.feedback_taps to {most} or less, or hardware.lanes to 1"
        )
    if architecture.speculation is not None and architecture.speculation < depth:
        return (
            f"with {lanes} lanes the loop speculates on all {depth} feedback taps: "
            "leave out hardware.speculation"
        )
    return None
