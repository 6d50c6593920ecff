"""The precoder's cost."""

import math
from functools import cached_property
from typing import Any

from tapsmith.model.base.cost import BlockCost, Terms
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
        if self._shared:
            return {
                "shared multipliers": self._bits * (4 + len(self._products) / 2),
                "products": (not self.on_dsp) * self._shared * 5 * math.prod(self._operands),
            }
        shifts = sum(len(link.terms or []) for link in self._links)
        pieces = [] if self.on_dsp else range(0, self.spec.tx.width, TABLE_BITS)
        tables = sum(self._table_bits(tap, low) for tap in self._factors for low in pieces)
        return {"tables": _TABLE_LUTS * tables, "sums": self._bits * (shifts + len(self._factors))}

    def flip_flops(self) -> Terms:
        return {"sums": self._bits * len(self.spec.taps) * self.spec.modulation.rails}

    def period_ns(self) -> Terms:
        if not self._shared:
            return {"loop": 3.0, "carry": 0.15 * self._bits, "multiplier": 2.7 * bool(self.dsps())}
        cuts = self.timing().latency - math.ceil(len(self._products) / self._shared)
        return {
            "shared product": 7.0 if self.on_dsp else 7.5,
            "its operands": 1.3 * (cuts < 2),
            "its sum": 5.2 * (cuts < 1),
        }

    def dsps(self) -> int:
        if not self.on_dsp:
            return 0
        if self._shared:
            return self.family.dsps(*self._operands, self._shared)
        odd = (-tap >> spare_bits(tap) for tap in self._factors)
        word = self.spec.tx.width
        return self.family.dsps_for((word, signed_width(tap, tap)) for tap in odd if abs(tap) > 1)

    def timing(self) -> Timing:
        clocks = self.architecture.clocks_per_symbol
        return Timing(_shared_latency(len(self._products), clocks) if self._shared else 1)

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

    @property
    def _shared(self) -> int:
        """The multipliers on which the products take turns, if there are clocks for that."""
        clocks = self.architecture.clocks_per_symbol
        return -(-len(self._products) // clocks) if clocks > 1 else 0

    @property
    def _operands(self) -> tuple[int, int]:
        """The widths at a shared multiplier."""
        return self.spec.tx.width, signed_width(min(self._products), max(self._products))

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

    def timing(self) -> Timing:
        if (clocks := self.architecture.clocks_per_symbol) > 1:
            return Timing(_shared_latency(self.products, clocks))
        form = DirectClocks(range(len(self.spec.taps)), 1, 0)
        return Timing(form.latency + 1, {"taps": min(form.clocks.values())})


def _shared_latency(products: int, clocks: int) -> int:
    """The steps of the fewest multipliers, and up to three registers in the clocks left over."""
    multipliers = -(-products // clocks)
    return min(-(-products // multipliers) + 3, clocks)
