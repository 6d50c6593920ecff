"""The cost of the loops' supervisor."""

from tapsmith.model.base.cost import Terms, UnfittedCost
from tapsmith.model.base.timing import Timing
from tapsmith.model.blocks.supervisor.spec import (
    LONGEST_RUN,
    MOST_TOLERANCE,
    Supervisor,
)


class SupervisorCost(UnfittedCost[Supervisor]):
    def logic(self) -> Terms:
        return {
            "counters": 2 * self._counter_bits,
            "decisions": 60 + 4 * self.spec.inputs["sums"].bits,
            "pattern": self.spec.signature_bits // 2,
        }

    def flip_flops(self) -> Terms:
        return {
            "counters": self._counter_bits,
            "flags": 28 + 2 * self.spec.modulation.bits,
            "pattern": 2 * self.spec.signature_bits,
            "sums": 2 * self.spec.inputs["sums"].bits,
        }

    def timing(self) -> Timing:
        return Timing(1, {"sums": -1}, dict.fromkeys(["gear", "locked", "blind", "tracks"], 0))

    @property
    def _counter_bits(self) -> int:
        spec = self.spec
        counts = [spec.window] * (7 + bool(spec.marginal)) + [
            spec.patience,
            LONGEST_RUN,
            spec.blind_symbols,
        ]
        counts += [spec.span, MOST_TOLERANCE, spec.window << spec.sum_bits]
        return sum(count.bit_length() + 1 for count in [*counts, max(spec.gears, default=0)])
