"""The cost of decision feedback."""

from functools import cached_property

import numpy as np

from tapsmith.model.fixed.cost.stage import StageCost, Terms
from tapsmith.model.fixed.stages.dfe import Dfe


class DfeCost(StageCost[Dfe]):
    def luts(self) -> Terms:
        modulation, lanes = self.spec.modulation, self.architecture.lanes
        states = float(modulation.size) ** self._depth
        terms = {"slicers": lanes * states * modulation.rails * self._bits / 2}
        if lanes > 1:
            return terms | {"maps": lanes * states**2 * self._depth * modulation.bits / 2}
        older = sum(tap >= self._depth for tap in self._taps)
        return terms | {"older taps": older * modulation.rails**2 * self._bits}

    def flip_flops(self) -> Terms:
        modulation, lanes = self.spec.modulation, self.architecture.lanes
        maps = lanes * float(modulation.size) ** self._depth * modulation.bits
        if lanes > 1:
            return {"maps": 4 * maps * self._depth}
        return {"candidates": maps, "older taps": self.luts()["older taps"]}

    def period_ns(self) -> Terms:
        return {"loop": 5.0, "unbroken": 1.5 * max(min(2, len(self._taps)) - self._depth, 0)}

    @cached_property
    def _taps(self) -> list[int]:
        return [n for n, products in enumerate(self.spec.table) if np.ptp(products, axis=1).any()]

    @property
    def _depth(self) -> int:
        memory = max(self._taps, default=-1) + 1
        if self.architecture.lanes > 1:
            return min(memory, 16)
        chosen = self.architecture.speculation
        return min(memory, 4 // self.spec.modulation.bits if chosen is None else chosen)

    @property
    def _bits(self) -> int:
        return self.spec.input.width + self.spec.exact_frac - self.spec.input.frac
