"""From what the link asks of the hardware to an architecture."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.boards import BOARDS, DEFAULT_BOARD, Board
from tapsmith.model.base.chain import Chain
from tapsmith.model.base.resources import Resources
from tapsmith.model.common.errors import InputError
from tapsmith.model.common.rates import format_rate
from tapsmith.model.hardware.estimate import CoreCost, Cost, estimate
from tapsmith.model.link.hardware import MAX_CLOCKS_PER_SYMBOL, MAX_LANES, HardwareSection

Cores: TypeAlias = Mapping[str, Chain]

CLOCK_MARGIN = 0.88
"""The share of the predicted clock rate that a plan counts on."""
FULLEST = 0.8
"""The share of the LUTs and flip-flops that a plan may fill. Above it, routing fails or crawls."""
_ROUNDING = 1e-12
_HOPELESS = 1.25  # a core this many times the board's size is beyond the model's error


class OutOfReach(InputError):
    """No layout reaches `hardware.symbol_rate`."""

    reached = 0.0
    """The most that one does."""


def plan(cores_for: Callable[[Architecture], Cores], hardware: HardwareSection) -> Architecture:
    """The architecture that the keys give or, with `symbol_rate`, the smallest that reaches it.

    `cores_for` gives the stages under an architecture. What cannot be built is refused with advice.
    """
    if hardware.dsp_lanes is not None and not hardware.multipliers:
        hardware = hardware.model_copy(update={"multipliers": "logic"})
    if hardware.symbol_rate:
        return _choose(cores_for, hardware, hardware.symbol_rate)
    clocks, fixed = hardware.clocks_per_symbol or 1, hardware.taps == "fixed"
    architecture = Architecture(
        taps=hardware.taps,
        lanes=hardware.lanes or 1,
        clocks_per_symbol=clocks,
        multipliers=hardware.multipliers or ("logic" if clocks == 1 and fixed else "dsp"),
        dsp_lanes=hardware.dsp_lanes or 0,
        speculation=hardware.speculation,
        tlast=hardware.tlast,
        locked_pin=hardware.locked_pin,
        interrupt=hardware.interrupt,
    )
    chosen = cores_for(architecture)
    if reason := obstacle(chosen, architecture):
        raise InputError(reason)
    if not hardware.multipliers and _lacks_dsps(chosen, architecture, hardware.target()):
        architecture = _mixed(chosen, architecture, hardware.target())
    if hardware.board:
        for chain in chosen.values():
            _check_size(chain, architecture, BOARDS[hardware.board])
    return architecture


def obstacle(cores: Cores, architecture: Architecture) -> str | None:
    """Why `cores` cannot be built so for any board, and what to change."""
    if architecture.locked_pin and not any(chain.lock_owner for chain in cores.values()):
        return "hardware.locked_pin needs a loop that can lock: adaptive taps, or a carrier loop"
    board = BOARDS[DEFAULT_BOARD]
    for chain in cores.values():
        if chain.every not in (1, architecture.lanes):
            return f"the adaptive taps were designed for {chain.every} lanes"
    return _first(CoreCost(chain, architecture, board).obstacle for chain in cores.values())


def ways_to_shrink(
    chain: Chain, architecture: Architecture, board: Board, needed: Resources
) -> list[str]:
    """Changes to the link for a core that `needed` too much, the most telling first."""
    ways = _at_the_same_pace(chain, architecture, board, needed)
    if chain.architecture(architecture).lanes > 1:
        return [*ways, "use fewer hardware.lanes"]
    return ["raise hardware.clocks_per_symbol", *ways]


def _at_the_same_pace(
    chain: Chain, architecture: Architecture, board: Board, needed: Resources
) -> list[str]:
    costs = CoreCost(chain, architecture, board).blocks.values()
    if needed.dsps > board.room.dsps:
        ways = ['set hardware.multipliers = "logic"']
    elif needed.brams > board.room.brams:
        ways = max(costs, key=lambda cost: cost.brams()).ways_to_save_memory()
    else:
        ways = max(costs, key=lambda cost: sum(cost.luts().values())).ways_to_shrink()
    return [way for way in ways if not (chain.loops and "optimize" in way)]


def _lacks_dsps(cores: Cores, architecture: Architecture, board: Board) -> bool:
    """For a loop on many lanes, which seldom has a DSP block for every product."""
    return architecture.taps != "fixed" and any(
        estimate(chain, architecture, board).dsps > board.room.dsps
        for chain in cores.values()
        if chain.every > 1 or chain.serial != chain
    )


def _mixed(cores: Cores, architecture: Architecture, board: Board) -> Architecture:
    """Products in logic, but for as many of the FFE's lanes as the DSP blocks are enough for."""
    one = replace(architecture, multipliers="logic", dsp_lanes=1)
    costs = CoreCost(cores["rx"], one, board).blocks.values()
    each = sum(cost.dsps() for cost in costs)
    return replace(one, dsp_lanes=each and min(board.room.dsps // each, one.lanes - 1))


def _first(reasons: Iterable[str | None]) -> str | None:
    return next(filter(None, reasons), None)


def one_of(ways: Sequence[str]) -> str:
    return ", or ".join(filter(None, [", ".join(ways[:-1]), ways[-1]]))


@dataclass(frozen=True)
class _Option:
    architecture: Architecture
    hardware: HardwareSection
    cores: Cores
    costs: list[Cost]

    @property
    def board(self) -> Board:
        """With none in the link, the default one still says which option is the smaller."""
        return self.hardware.target()

    @property
    def safe_clocks(self) -> list[float]:
        """For each core, the fastest to count on, in hertz."""
        return [CLOCK_MARGIN * 1e6 * cost.fmax_mhz for cost in self.costs]

    @property
    def meets_clock(self) -> bool:
        return not self.hardware.timed_board or min(self.safe_clocks) >= (self.hardware.clock or 0)

    @property
    def rate(self) -> float:
        """The symbols per second to count on."""
        paces = (chain.symbols_per_clock(self.architecture) for chain in self.cores.values())
        clocks = (self.hardware.clock or safe for safe in self.safe_clocks)
        return min(clock * pace for clock, pace in zip(clocks, paces, strict=True))

    @property
    def fits(self) -> bool:
        """Each core by itself, as they are at opposite ends of the link."""
        room = _scaled(self.board, FULLEST)
        return not (self.hardware.board and any(c.resources.excess(room) for c in self.costs))

    @property
    def share(self) -> float:
        room = self.board.room
        return sum(cost.luts / room.luts + cost.dsps / room.dsps for cost in self.costs)


def _choose(
    cores_for: Callable[[Architecture], Cores], hardware: HardwareSection, rate: float
) -> Architecture:
    options, reasons, board = [], [], hardware.target()
    for architecture in _architectures(hardware):
        cores = cores_for(architecture)
        is_open = not hardware.multipliers and architecture.multipliers == "dsp"
        if is_open and hardware.board and _lacks_dsps(cores, architecture, board):
            architecture = _mixed(cores, architecture, board)
        costs = [CoreCost(chain, architecture, board) for chain in cores.values()]
        if reason := _first(cost.obstacle or cost.schedule.obstacle for cost in costs):
            reasons.append((architecture.symbols_per_clock, reason))
        else:
            options.append(_Option(architecture, hardware, cores, [cost.total for cost in costs]))
    if not options:
        raise OutOfReach(reasons[0][1])
    fastest = max(min(option.safe_clocks) for option in options)
    if not (options := [option for option in options if option.meets_clock]):
        raise OutOfReach(
            f"this design is expected to reach about {fastest / 1e6:.0f} MHz on {board}: lower "
            "hardware.clock, or leave it out"
        )
    fitting = [option for option in options if option.fits]
    if enough := [option for option in fitting if option.rate >= rate * (1 - _ROUNDING)]:
        return min(enough, key=lambda option: option.share).architecture
    if not fitting:
        smallest = min(options, key=lambda option: sum(cost.luts for cost in option.costs))
        excess = _excess(smallest, ways_to_shrink)
        raise OutOfReach(f"no architecture leaves room to route on {board}: {excess}")

    best = max(fitting, key=lambda option: (option.rate, -option.share))
    if too_large := [option for option in options if option.rate > best.rate]:
        nearest = min(too_large, key=lambda option: option.share)
        limit = f"to be faster {_excess(nearest, _at_the_same_pace)}"
    else:
        pace = best.architecture.symbols_per_clock
        limit = _limit(best, _first(reason for own, reason in reasons if own > pace))
    where = f"at {hardware.clock / 1e6:g} MHz" if hardware.clock else f"on {board}"
    refusal = OutOfReach(
        f"hardware.symbol_rate is {format_rate(rate, 6)}, but the most that this design reaches "
        f"{where} is about {format_rate(best.rate)}, with lanes = {best.architecture.lanes}; "
        + limit
    )
    refusal.reached = best.rate
    raise refusal


def _limit(best: _Option, obstacle: str | None) -> str:
    """Why no layout is faster, though one would fit. `obstacle` is that of the first such."""
    hardware, is_folded = best.hardware, best.architecture.clocks_per_symbol > 1
    if "tx" in best.cores and best.cores["tx"].one_lane and not is_folded:
        return "a precoder's serial loop stays at one lane, so lower the rate"
    if obstacle:
        return re.sub(r",? or (set )?hardware\.lanes to 1$", "", obstacle)
    free = {"symbol_rate", "board", "clock", "taps", "adaptation"}
    free |= {"lanes"} if hardware.has_loops else set()  # which are never chosen for loops
    if given := sorted(hardware.model_fields_set - free):
        return f"lower the rate, or leave out hardware.{' and hardware.'.join(given)}"
    return "lower the rate" + ", as there can be no more lanes" * (not hardware.has_loops)


def _architectures(hardware: HardwareSection) -> Iterator[Architecture]:
    """All that the given keys allow. Where costs tie, the earliest is the one to take."""
    every_fold = [*range(1, 65), *(2**n * k for n in range(4, 10) for k in (5, 6, 7, 8))]
    assert every_fold[-1] == MAX_CLOCKS_PER_SYMBOL
    most_lanes = 1 if hardware.has_loops else MAX_LANES
    for lanes in [hardware.lanes] if hardware.lanes else range(1, most_lanes + 1):
        folds = [hardware.clocks_per_symbol] if hardware.clocks_per_symbol else every_fold
        depths = [hardware.speculation]
        # Less speculation is smaller and slower, so it is tried only where the speed is known.
        if hardware.speculation is None and lanes == 1 and hardware.timed_board:
            depths += [0, 1]
        kinds: Any = [hardware.multipliers] if hardware.multipliers else ["logic", "dsp"]
        for clocks, multipliers, depth in itertools.product(folds, kinds, depths):
            if lanes == 1 or clocks == 1:
                yield Architecture(
                    taps=hardware.taps,
                    lanes=lanes,
                    clocks_per_symbol=clocks,
                    multipliers=multipliers,
                    dsp_lanes=hardware.dsp_lanes or 0,
                    speculation=depth,
                    tlast=hardware.tlast,
                    locked_pin=hardware.locked_pin,
                    interrupt=hardware.interrupt,
                )


def _check_size(chain: Chain, architecture: Architecture, board: Board) -> None:
    needed = estimate(chain, architecture, board).resources
    if needed.excess(_scaled(board, _HOPELESS)):
        ways = one_of(ways_to_shrink(chain, architecture, board, needed))
        raise InputError(
            f"the core cannot fit {board}, as it needs about {needed.excess(board.room)}: {ways}"
        )


def _excess(
    option: _Option, advice: Callable[[Chain, Architecture, Board, Resources], list[str]]
) -> str:
    room = _scaled(option.board, FULLEST)
    chain, needed = next(
        (chain, cost.resources)
        for chain, cost in zip(option.cores.values(), option.costs, strict=True)
        if cost.resources.excess(room)
    )
    ways = advice(chain, option.architecture, option.board, needed)
    return f"it needs about {needed.excess(room)} usable: {one_of(ways or ['lower the rate'])}"


def _scaled(board: Board, share: float) -> Resources:
    room = board.room
    return Resources(
        round(room.luts * share), round(room.flip_flops * share), room.dsps, room.brams
    )
