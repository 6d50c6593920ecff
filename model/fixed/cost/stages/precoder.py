"""The precoder's cost."""

from tapsmith.model.fixed.cost.stage import StageCost, Terms, signed_digits
from tapsmith.model.fixed.stages.precoder import Precoder
from tapsmith.model.fixed.taps import tap_matrices


class PrecoderCost(StageCost[Precoder]):
    def luts(self) -> Terms:
        codes = tap_matrices(self.spec.taps, self.spec.modulation.rails).ravel().tolist()
        return {"products": self._bits * sum(map(signed_digits, codes))}

    def flip_flops(self) -> Terms:
        return {"sums": self._bits * len(self.spec.taps) * self.spec.modulation.rails}

    def period_ns(self) -> Terms:
        return {"loop": 7.0}

    @property
    def _bits(self) -> int:
        return self.spec.exact_frac + self.spec.tx.width - self.spec.tx.frac
