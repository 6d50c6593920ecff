"""The cost of decision feedback."""

from functools import cached_property, lru_cache
from typing import Any

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.cost import BlockCost, Terms, UnfittedCost
from tapsmith.model.base.family import Family
from tapsmith.model.base.timing import Timing
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.model.blocks.dfe.speculation import (
    SOFT_CLOCKS,
    STEPS,
    cuts,
    has_state_adders,
    input_clip,
    live_taps,
    look_ahead_clocks,
    loop_obstacle,
    older_groups,
    parallel_forms,
    speculation_depth,
    takes_two_steps,
)
from tapsmith.model.datapath.direct_form import DirectClocks
from tapsmith.model.datapath.metrics import spare_bits
from tapsmith.model.datapath.multiplier_cost import ADDER_LUTS

_STATE_LUTS = 7  # for each bit of a symbol: a state's slicer, and its share of choice and tables


class DfeCost(BlockCost[Dfe]):
    """One lane, with a slicer for each state."""

    @classmethod
    def of(cls, spec: Dfe, architecture: Architecture, family: Family) -> "DfeCost":
        if architecture.lanes > 1:
            return _LookAheadCost(spec, architecture, family)
        form = _StateAdderCost if has_state_adders(spec, architecture) else cls
        return form(spec, architecture, family)

    def luts(self) -> Terms:
        rails = self.spec.modulation.rails
        return self._slicers | {
            "older taps": self._older * rails**2 * self._bits,
            "older sum": 2 * bool(self._older) * rails * self._bits,
        }

    def flip_flops(self) -> Terms:
        modulation = self.spec.modulation
        return {
            "candidates": self._states * modulation.bits,
            "older taps": self._older * modulation.rails * self._bits,
        }

    def period_ns(self) -> Terms:
        clocks = (self._depth + 1) * self.architecture.clocks_per_symbol
        together = max(STEPS - (self._depth == 0) - clocks, 0) if self._older else 0
        return {"loop": 4.0, "choice": self._choice_ns, "steps in one clock": 1.5 * together}

    def timing(self) -> Timing:
        steps = cuts(self._depth, bool(self._older), self.architecture.clocks_per_symbol)
        return Timing(self._clips + sum(steps) + SOFT_CLOCKS)

    def with_variable_taps(self) -> BlockCost[Any]:
        return _LoadedCost(self.spec, self.architecture, self.family)

    def obstacle(self) -> str | None:
        return loop_obstacle(self.spec, self.architecture)

    def ways_to_shrink(self) -> list[str]:
        return ["lower hardware.speculation"] if self._depth else []

    @cached_property
    def _depth(self) -> int:
        return speculation_depth(self.spec, self.architecture)

    @property
    def _clips(self) -> bool:
        return bool(input_clip(self.spec, self.architecture))

    @property
    def _slicers(self) -> Terms:
        modulation = self.spec.modulation
        slicers = self.architecture.lanes * self._states * modulation.rails
        return {
            "slicers": 1.5 * slicers * modulation.digit_bits,
            "comparisons": slicers * self._frac_of(range(self._depth)) / 2.5,
        }

    @property
    def _choice_ns(self) -> float:
        return 0.3 * self._depth * self.spec.modulation.bits

    @cached_property
    def _older(self) -> int:
        return sum(tap >= self._depth for tap in live_taps(self.spec))

    @property
    def _states(self) -> float:
        return float(self.spec.modulation.size) ** min(self._depth, 16)

    @cached_property
    def _bits(self) -> int:
        """Of the sum. Those below every product decide nothing, and synthesis drops them."""
        whole = self.spec.input.width - self.spec.input.frac
        return max(whole + self._frac_of(range(len(self.spec.taps))), 1)

    def _frac_of(self, taps: range) -> int:
        """The fraction bits that the products of `taps` use."""
        products = self.spec.table[list(taps)]
        return max(self.spec.exact_frac - spare_bits(products), 0) if products.any() else 0


class _StateAdderCost(DfeCost):
    """One lane, which adds its second tap's product ahead of the slicers."""

    def luts(self) -> Terms:
        modulation = self.spec.modulation
        bits = modulation.rails * self._bits
        each = ADDER_LUTS * bits + _STATE_LUTS * modulation.bits
        return {"state adders": modulation.size * each, "older groups": 2 * self._groups * bits}

    def flip_flops(self) -> Terms:
        modulation = self.spec.modulation
        return {
            "decisions": (len(self.spec.taps) + 2 * modulation.size) * modulation.bits,
            "older groups": 2 * self._groups * modulation.rails * self._bits,
        }

    def period_ns(self) -> Terms:
        return {"state adder": 3.0 if self.spec.modulation.levels == 2 else 3.8}

    def timing(self) -> Timing:
        return Timing(self._clips + self._groups + 1 + SOFT_CLOCKS)

    @cached_property
    def _groups(self) -> int:
        return len(older_groups(self.spec))


class _LookAheadCost(DfeCost):
    """Many lanes, each with a map from the state before it to its decision."""

    def luts(self) -> Terms:
        return self._slicers | {"maps": self._map_bits * self._states / 2}

    def flip_flops(self) -> Terms:
        return {"maps": 4 * self._map_bits}

    def period_ns(self) -> Terms:
        return {"map": 4.0, "choice": self._choice_ns}

    def timing(self) -> Timing:
        return Timing(look_ahead_clocks(self.architecture.lanes, self._depth) + SOFT_CLOCKS)

    def ways_to_shrink(self) -> list[str]:
        if self._depth < 2:
            return super().ways_to_shrink()
        has_blocks = "blocks" in parallel_forms(self.spec, self.architecture)
        blocks = ['set equalizer.parallel = "blocks"'] * has_blocks
        return [*blocks, "use fewer equalizer.feedback_taps"]

    @property
    def _map_bits(self) -> float:
        return self.architecture.lanes * self._states * self._depth * self.spec.modulation.bits


class _LoadedCost(UnfittedCost[Dfe]):
    """Each tap's multiples are registers, and the older taps are in direct form."""

    def logic(self) -> Terms:
        modulation, lanes = self.spec.modulation, self.architecture.lanes
        choice = self._multiple_bits * self._multiples_each / 2
        return {
            "multiples": ADDER_LUTS * (self._multiples - self._words) * self._multiple_bits,
            "tables": lanes * self._products * (ADDER_LUTS * self._bits + choice),
            "states": self._state_adders * self._state_bits * ADDER_LUTS,
            "state slicers": lanes * self._state_bits * ADDER_LUTS,
            "choices": (lanes > 1) * lanes * self._states**2 * modulation.bits * self._depth / 2,
        }

    def flip_flops(self) -> Terms:
        modulation, lanes = self.spec.modulation, self.architecture.lanes
        sums = len(self.spec.taps) - self._depth + 3
        late = 0 if self._in_two_steps else self._depth * self.spec.tap_words
        ranks = 3 if self._in_two_steps else self._depth > 1
        return {
            "multiples": (self._multiples + late * modulation.levels) * self._multiple_bits,
            "states": ranks * self._state_bits,
            "partial sums": lanes * sums * modulation.rails * self._bits,
            "choices": lanes * self._states * modulation.bits * (1 + (lanes > 1) * self._depth),
        }

    def path_ns(self) -> float:
        clocks = (self._depth + 1) * self.architecture.clocks_per_symbol
        if clocks >= STEPS or self.architecture.lanes > 1:
            return 5.4
        return 10.0 if clocks == 1 else 7.0

    def timing(self) -> Timing:
        """A tap is read a clock before its multiples, and those of a state two."""
        lanes, clocks = self.architecture.lanes, self.architecture.clocks_per_symbol
        depth, older = self._depth, range(self._depth, len(self.spec.taps))
        if lanes > 1:
            return Timing(look_ahead_clocks(lanes, depth) + SOFT_CLOCKS, {"taps": -2})
        slice_at, slicing = cuts(depth, bool(older), clocks)
        used: list[int] = []
        if older:
            form = DirectClocks(older, clocks, slice_at + slicing)
            slice_at += form.latency
            used += form.clocks.values()
        used += [slice_at - 1] * depth
        return Timing(slice_at + slicing + SOFT_CLOCKS, {"taps": min(used) - 1})

    def obstacle(self) -> str | None:
        return self._fullest.obstacle()

    def ways_to_shrink(self) -> list[str]:
        return self._fullest.ways_to_shrink()

    @cached_property
    def _fullest(self) -> DfeCost:
        return DfeCost.of(_with_fullest_taps(self.spec), self.architecture, self.family)

    @cached_property
    def _depth(self) -> int:
        return speculation_depth(self._fullest.spec, self.architecture)

    @property
    def _in_two_steps(self) -> bool:
        return self.architecture.lanes == 1 and takes_two_steps(self.spec, self._depth)

    @property
    def _states(self) -> float:
        """Those that have a slicer."""
        return float(self.spec.modulation.size) ** min(self._depth - self._in_two_steps, 16)

    @property
    def _state_adders(self) -> int:
        """Ahead of each slicer's own."""
        return 2 if self._in_two_steps else max(self._depth - 1, 0)

    @property
    def _state_bits(self) -> float:
        return self._states * self.spec.modulation.rails * self._bits

    @property
    def _products(self) -> int:
        return len(self.spec.taps) * self.spec.modulation.rails**2

    @property
    def _words(self) -> int:
        return len(self.spec.taps) * self.spec.tap_words

    @property
    def _multiples_each(self) -> int:
        """Of a word: one for each positive level, or for every level if products are rounded."""
        return self.spec.modulation.levels // (1 if self.spec.product else 2)

    @property
    def _multiples(self) -> int:
        """The newest taps have one for every level."""
        newest = self._depth * self.spec.tap_words
        return newest * self.spec.modulation.levels + (self._words - newest) * self._multiples_each

    @property
    def _multiple_bits(self) -> int:
        return self.spec.tap.width + self.spec.modulation.digit_bits

    @property
    def _bits(self) -> int:
        """Of a sum."""
        return self.spec.input.width + self.spec.exact_frac - self.spec.input.frac


@lru_cache(4)  # the planner asks about one loop under hundreds of architectures
def _with_fullest_taps(spec: Dfe) -> Any:
    assert spec.bank
    return spec.bank.fullest()
