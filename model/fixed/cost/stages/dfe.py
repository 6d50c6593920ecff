"""The cost of decision feedback."""

from functools import cached_property

from tapsmith.model.fixed.cost.stage import StageCost, Terms
from tapsmith.model.fixed.datapath.feedback import (
    STEPS,
    live_taps,
    loop_obstacle,
    speculation_depth,
)
from tapsmith.model.fixed.stages.dfe import Dfe


class DfeCost(StageCost[Dfe]):
    def luts(self) -> Terms:
        modulation, lanes = self.spec.modulation, self.architecture.lanes
        slicers = lanes * self._states * modulation.rails * self._bits / 2
        if lanes > 1:
            maps = lanes * self._states**2 * self._depth * modulation.bits / 2
            return {"lane slicers": slicers, "maps": maps}
        return {"slicers": slicers, "older taps": self._older * modulation.rails**2 * self._bits}

    def flip_flops(self) -> Terms:
        modulation, lanes = self.spec.modulation, self.architecture.lanes
        maps = lanes * self._states * modulation.bits
        if lanes > 1:
            return {"maps": 4 * maps * self._depth}
        return {"candidates": maps, "older taps": self._older * modulation.rails * self._bits}

    def period_ns(self) -> Terms:
        choice = 0.3 * self._depth * self.spec.modulation.bits
        if self.architecture.lanes > 1:
            return {"map": 4.0, "choice": choice}
        clocks = (self._depth + 1) * self.architecture.clocks_per_symbol
        together = max(STEPS - (self._depth == 0) - clocks, 0) if self._older else 0
        return {"loop": 4.0, "choice": choice, "steps in one clock": 1.5 * together}

    def obstacle(self) -> str | None:
        return loop_obstacle(self.spec, self.architecture)

    def ways_to_shrink(self) -> list[str]:
        if self.architecture.lanes > 1 and self._depth > 1:
            return ['set equalizer.parallel = "overlap"', "use fewer equalizer.feedback_taps"]
        return ["lower hardware.speculation"] if self._depth else []

    @cached_property
    def _depth(self) -> int:
        return speculation_depth(self.spec, self.architecture)

    @cached_property
    def _older(self) -> int:
        return sum(tap >= self._depth for tap in live_taps(self.spec))

    @property
    def _states(self) -> float:
        return float(self.spec.modulation.size) ** min(self._depth, 16)

    @property
    def _bits(self) -> int:
        return self.spec.input.width + self.spec.exact_frac - self.spec.input.frac
