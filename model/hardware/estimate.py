"""A core's cost: the terms of its parts, each times the weight that was fitted to synthesis."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.boards import BOARDS, Board
from tapsmith.model.base.chain import Chain
from tapsmith.model.base.cost import BlockCost, Terms
from tapsmith.model.base.resources import Resources
from tapsmith.model.base.wires import Wires
from tapsmith.model.blocks import block_cost
from tapsmith.model.hardware.core_cost import Part, core_parts
from tapsmith.model.hardware.queue import CONTROL_CLOCKS, QUEUE_CLOCKS
from tapsmith.model.hardware.schedule import Paces, Schedule

FIT_FILE = Path(__file__).with_name("fit.json")
"""Written by scripts/benchmark/fit_cost.py."""


@dataclass(frozen=True)
class Cost:
    """Unrounded, so that a search sees small gains."""

    luts: float
    flip_flops: float
    dsps: int
    brams: int
    fmax_mhz: float

    @property
    def resources(self) -> Resources:
        return Resources(round(self.luts), round(self.flip_flops), self.dsps, self.brams)


def estimate(chain: Chain, architecture: Architecture, board: Board) -> Cost:
    """The whole core, with the soft values left open."""
    return CoreCost(chain, architecture, board).total


class CoreCost:
    """The blocks of a core, and what the core adds to them. Nothing is counted until asked for."""

    def __init__(self, chain: Chain, architecture: Architecture, board: Board) -> None:
        self.board, self._wires = board, Wires(chain)
        self._paces = Paces(self._wires, chain.architecture(architecture))
        self.blocks: dict[str, BlockCost[Any]] = {}
        for name, own in self._paces.architectures.items():
            cost = block_cost(chain[name], own, board.family)
            self.blocks[name] = cost.with_variable_taps() if self._paces.is_loaded(name) else cost

    @property
    def obstacle(self) -> str | None:
        """Why a block cannot be built so, and what to change."""
        return next(filter(None, (cost.obstacle() for cost in self.blocks.values())), None)

    @cached_property
    def schedule(self) -> Schedule:
        timings = {name: cost.timing() for name, cost in self.blocks.items()}
        return Schedule(self._wires, self._paces, timings)

    @property
    def latency(self) -> int:
        """Clocks from a beat in to that beat out."""
        control = CONTROL_CLOCKS * (self._paces.output.taps != "fixed")
        return 1 + control + self.schedule.ready(self._wires.chain.last) + QUEUE_CLOCKS

    @property
    def total(self) -> Cost:
        return self.terms.weigh(_weights(self.board))

    @cached_property
    def terms(self) -> "CoreTerms":
        family = self.board.family
        own = core_parts(self._wires, self._paces, self.schedule, family)
        parts = [("core", part) for part in own]
        for name, block in self.blocks.items():
            counts = [(len(self._paces.loop_lanes.get(name, [0])), block), *block.copies()]
            parts += [(cost.spec.name, _part(cost, count)) for count, cost in counts]
        return CoreTerms(
            board=self.board,
            luts=_summed("luts", ((owner, part.luts) for owner, part in parts)),
            flip_flops=_summed("flip-flops", ((owner, part.flip_flops) for owner, part in parts)),
            dsps=sum(part.dsps for _, part in parts),
            brams=sum(family.block_rams(memory) for _, part in parts for memory in part.memories),
            paths=[_summed("ns", [(owner, part.period_ns)]) for owner, part in parts],
            wire_shares=[part.wire_share for _, part in parts],
        )


@dataclass(frozen=True, kw_only=True)
class CoreTerms:
    """All the terms of a core, under names such as "luts: dfe: slicers"."""

    board: Board
    luts: Terms
    flip_flops: Terms
    dsps: int
    brams: int
    paths: list[Terms]
    wire_shares: list[float]

    @property
    def names(self) -> set[str]:
        """Of every weight that `weigh` looks for."""
        terms = (self.luts, self.flip_flops, *self.paths)
        return {"ns: wires", _slowness(self.board)}.union(*terms)

    def weigh(self, weights: Mapping[str, float]) -> Cost:
        def total(terms: Terms) -> float:
            return sum(amount * weights.get(name, 1.0) for name, amount in terms.items())

        flip_flops = total(self.flip_flops)
        luts = total(self.luts) + flip_flops * self.board.family.luts_per_flip_flop
        # Wires grow with the side of the area that a core covers.
        wires = total({"ns: wires": math.sqrt(luts) / 200})
        paths = zip(self.paths, self.wire_shares, strict=True)
        period = max(total(path) + share * wires for path, share in paths)
        period *= weights.get(_slowness(self.board), 1.0)
        luts *= weights.get("luts", 1.0)
        flip_flops *= weights.get("flip-flops", 1.0)
        return Cost(luts, flip_flops, self.dsps, self.brams, 1e3 / period)


def _part(cost: BlockCost[Any], count: int) -> Part:
    luts, flip_flops = (
        {name: count * amount for name, amount in terms.items()}
        for terms in (cost.luts(), cost.flip_flops())
    )
    memories = count * cost.memories()
    return Part(luts, flip_flops, cost.period_ns(), count * cost.dsps(), memories, cost.wire_share)


@cache
def _weights(board: Board) -> dict[str, float]:
    """Its family's. A board that was not in the fit counts as the slowest that was."""
    fits = json.loads(FIT_FILE.read_text())
    fitted = fits.get(board.family.name, {})
    weights: dict[str, float] = fitted.get("weights", {})
    known = (weights[name] for name in map(_slowness, BOARDS.values()) if name in weights)
    borrowed = fits[fitted["like"]]["weights"] if "like" in fitted else {}
    return {**borrowed, _slowness(board): max(known, default=1.0), **weights}


def _slowness(board: Board) -> str:
    """The name of the weight on all its delays."""
    return f"ns: {board.name}"


def _summed(amount: str, parts: Iterable[tuple[str, Terms]]) -> Terms:
    """Blocks of one kind share their weights, so their terms add up."""
    total: Terms = defaultdict(float)
    for owner, terms in parts:
        for name, count in terms.items():
            total[f"{amount}: {owner}: {name}"] += count
    return dict(total)
