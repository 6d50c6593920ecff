"""The cost of a Laroia receiver's inverse filter."""

from tapsmith.model.base.cost import BlockCost, Terms
from tapsmith.model.base.timing import Timing
from tapsmith.model.blocks.laroia_decoder.spec import LaroiaDecoder
from tapsmith.model.blocks.precoder.cost import PrecoderCost


class LaroiaDecoderCost(BlockCost[LaroiaDecoder]):
    def luts(self) -> Terms:
        spec = self.spec
        return self._loop.luts() | {"slicer": spec.modulation.bits + 2 * spec.start.bit_length()}

    def flip_flops(self) -> Terms:
        return self._loop.flip_flops() | {"start": self.spec.start.bit_length()}

    def period_ns(self) -> Terms:
        return self._loop.period_ns()

    def dsps(self) -> int:
        return self._loop.dsps()

    def timing(self) -> Timing:
        return Timing(self._loop.timing().latency + 2)

    @property
    def _loop(self) -> PrecoderCost:
        return PrecoderCost(self.spec.loop, self.architecture, self.family)
