"""The precoder's cost."""

from functools import cached_property
from typing import Any

from tapsmith.model.base.cost import DSP_NS, BlockCost, Terms
from tapsmith.model.base.format import signed_width
from tapsmith.model.base.taps import tap_matrices
from tapsmith.model.base.timing import Timing
from tapsmith.model.blocks.precoder.spec import Precoder
from tapsmith.model.blocks.precoder.sums import TABLE_BITS, Link, Sums
from tapsmith.model.datapath.direct_cost import DirectFormCost
from tapsmith.model.datapath.direct_form import DirectClocks
from tapsmith.model.datapath.metrics import spare_bits

_TABLE_LUTS = 6  # for each bit of a table, with its share of the adders


class PrecoderCost(BlockCost[Precoder]):
    def luts(self) -> Terms:
        if self.architecture.clocks_per_symbol > 1:
            return {"shared multipliers": self._bits * (4 + len(self._products) / 2)}
        shifts = sum(len(link.terms or []) for link in self._links)
        pieces = [] if self.on_dsp else range(0, self.spec.tx.width, TABLE_BITS)
        return {
            "tables": _TABLE_LUTS
            * sum(self._table_bits(t, low) for t in self._factors for low in pieces),
            "sums": self._bits * (shifts + len(self._factors)),
        }

    def flip_flops(self) -> Terms:
        return {"sums": self._bits * len(self.spec.taps) * self.spec.modulation.rails}

    def period_ns(self) -> Terms:
        if self.architecture.clocks_per_symbol > 1:
            return {"shared multipliers": DSP_NS}
        return {"loop": 3.0, "carry": 0.2 * self._bits, "multiplier": 2.5 * bool(self.dsps())}

    def dsps(self) -> int:
        word, products = self.spec.tx.width, self._products
        if (clocks := self.architecture.clocks_per_symbol) > 1 and products:
            tap = signed_width(min(products), max(products))
            return self.family.dsps(word, tap, -(-len(products) // clocks))
        odd = (-tap >> spare_bits(tap) for tap in self._factors if self.on_dsp)
        return self.family.dsps_for((word, signed_width(tap, tap)) for tap in odd if abs(tap) > 1)

    def timing(self) -> Timing:
        products, clocks = len(self._products), self.architecture.clocks_per_symbol
        return Timing(_shared_latency(products, clocks) if clocks > 1 and products else 1)

    def with_variable_taps(self) -> BlockCost[Any]:
        return _LoadedCost(self.spec, self.architecture, self.family)

    @property
    def _bits(self) -> int:
        return self.spec.exact_frac + self.spec.tx.width - self.spec.tx.frac

    @cached_property
    def _products(self) -> list[int]:
        """The tap in each real product."""
        codes = tap_matrices(self.spec.taps, self.spec.modulation.rails)
        return [int(code) for code in codes[codes != 0]]

    @cached_property
    def _links(self) -> list[Link]:
        return [link for links in Sums(self.spec, dsp=self.on_dsp).links for link in links]

    @property
    def _factors(self) -> list[int]:
        """The taps that need tables or a multiplier."""
        return [tap for link in self._links if link.terms is None for tap in link.taps if tap]

    def _table_bits(self, tap: int, low: int) -> int:
        """For a word's bits from `low`. The sum wraps, so a table needs none above its top."""
        spec = self.spec
        inputs = min(TABLE_BITS, spec.tx.width - low)
        room = self._bits - low - (spec.exact_frac - spec.product_frac)
        return max(min(abs(tap).bit_length() + inputs, room) - spare_bits(tap), 0)


class _LoadedCost(DirectFormCost[Precoder]):
    @property
    def products(self) -> int:
        return len(self.spec.taps) * self.spec.modulation.rails**2

    @property
    def widths(self) -> tuple[int, int]:
        return self.spec.tap.width, self.spec.tx.width

    @property
    def multipliers(self) -> int:
        return -(-self.products // self.architecture.clocks_per_symbol)

    @property
    def on_dsp(self) -> bool:
        """Shared multipliers always are."""
        return super().on_dsp or self.architecture.clocks_per_symbol > 1

    def timing(self) -> Timing:
        if (clocks := self.architecture.clocks_per_symbol) > 1:
            return Timing(_shared_latency(self.products, clocks))
        form = DirectClocks(range(len(self.spec.taps)), 1, 0)
        return Timing(form.latency + 1, {"taps": min(form.clocks.values())})


def _shared_latency(products: int, clocks: int) -> int:
    """The steps of the fewest multipliers, and up to three registers in the clocks left over."""
    multipliers = -(-products // clocks)
    return min(-(-products // multipliers) + 3, clocks)
