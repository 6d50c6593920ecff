"""The forward filter's cost."""

import math
from collections import Counter
from functools import cached_property

from tapsmith.model.fixed.cost.stage import StageCost, Terms, signed_digits
from tapsmith.model.fixed.stages.feedforward import Feedforward


class FeedforwardCost(StageCost[Feedforward]):
    def luts(self) -> Terms:
        spec, lanes, bits = self.spec, self.architecture.lanes, self.spec.sample.width
        terms = {"narrowing": float(lanes * spec.rails * spec.sum.width)}
        if self._folded:
            return terms | {
                "accumulators": self._multipliers * self._sum_bits,
                "operands": self._taps.total() * bits / 2,
            }
        terms["sum"] = lanes * self._sum_tree_bits
        if self.architecture.multipliers == "logic":
            terms["multiples"] = lanes * self._multiple_bits
        return terms

    def flip_flops(self) -> Terms:
        ages, columns, _ = self.spec.matrix.shape
        history = (ages - 1) * columns * self.spec.sample.width
        return self.luts() | {"history": history}

    def period_ns(self) -> Terms:
        if self.dsps():
            return {"dsp": 7.0}
        return {"adder": 3.0, "carry": 0.05 * self._sum_bits}

    def dsps(self) -> int:
        if self.architecture.multipliers != "dsp":
            return 0
        return self._multipliers * self._dsps_for(self.spec.sample.width, self.spec.tap.width)

    def ways_to_shrink(self) -> list[str]:
        return ["use fewer equalizer.forward_taps", "allow a larger precision.max_loss_db"]

    @property
    def _folded(self) -> bool:
        return self.architecture.clocks_per_symbol > 1

    @cached_property
    def _taps(self) -> Counter[int]:
        """How often each magnitude occurs among the real products of a symbol."""
        return Counter(abs(code) for code in self.spec.matrix.ravel().tolist() if code)

    @property
    def _multipliers(self) -> int:
        architecture = self.architecture
        return architecture.lanes * math.ceil(self._taps.total() / architecture.clocks_per_symbol)

    @property
    def _sum_bits(self) -> int:
        return self.spec.exact_peak.bit_length() + 1

    @property
    def _sum_tree_bits(self) -> int:
        bits, product = self.spec.sample.width, self.spec.product
        return sum(
            count * min(bits + code.bit_length(), product.width if product else math.inf)
            for code, count in self._taps.items()
        )

    @property
    def _multiple_bits(self) -> int:
        odd = {code // (code & -code) for code in self._taps}
        return sum((signed_digits(code) - 1) * (self.spec.sample.width + 1) for code in odd)
