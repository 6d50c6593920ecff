"""The mapper's cost."""

from tapsmith.model.fixed.cost.stage import StageCost, Terms
from tapsmith.model.fixed.stages.mapper import Mapper


class MapperCost(StageCost[Mapper]):
    """Nothing: its inverters merge with the next stage's logic."""

    def luts(self) -> Terms:
        return {}

    def flip_flops(self) -> Terms:
        return {}

    def period_ns(self) -> Terms:
        return {}
