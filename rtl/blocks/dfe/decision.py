"""The arithmetic of a `Dfe`, in the pieces that its architectures arrange in time.

A *symbol* is the digits of I and Q, and a *state* some past symbols with the newest in the low
bits. Each product is counted from that of the lowest level, so a history of zeros adds nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value, signed

from tapsmith.model.base.format import Format, signed_width
from tapsmith.model.base.slicer import slice_code as model_slice
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.model.blocks.dfe.speculation import live_taps, spacing_bits, threshold_reach
from tapsmith.model.common.arrays import Codes
from tapsmith.model.datapath.metrics import spare_bits
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.narrow import narrow, resize
from tapsmith.rtl.parts.pipeline import register
from tapsmith.rtl.parts.select import at_least, lookup, signed_codes
from tapsmith.rtl.parts.slicer import slice_code

_TABLE_BITS = 6  # a slicer with more bits than this above the level spacing is not tabulated


@dataclass(frozen=True)
class Decision:
    """Slices a *partial* sum, which lacks only the newest `depth` taps, for each of their states.

    With older taps, the partial sum is the input plus their `products` plus `constant`. Without,
    it is the input alone.
    """

    spec: Dfe
    depth: int
    clip: int | None = None
    """If given, the input has been clipped to so many level spacings."""

    @cached_property
    def older(self) -> list[int]:
        return [tap for tap in live_taps(self.spec) if tap >= self.depth]

    @property
    def state_bits(self) -> int:
        return self.depth * self.spec.modulation.bits

    @cached_property
    def constant(self) -> list[int]:
        """By component: all that is constant rides with the older taps, where it costs nothing.

        It also centres the states' thresholds on zero, so that the fewest bits tell them apart.
        """
        newest = self._products[: self.depth]
        spare = spare_bits(newest)  # low bits that no comparison then has to read
        middle = newest[:, :, -1].sum(axis=(0, 1)) >> (spare + 1) << spare
        constant = self._lowest + self.spec.threshold_drop + middle
        return [int(code) if self.older else 0 for code in constant]

    def widths(self, rail: int) -> tuple[int, int]:
        """Bits in the sum of the older taps and the constant, and in the partial sum."""
        return signed_width(*self._older_range(rail)), signed_width(*self.partial_range(rail))

    def partial_range(self, rail: int) -> tuple[int, int]:
        spec, (low, high) = self.spec, self._older_range(rail)
        scale = 1 << (spec.exact_frac - spec.input.frac)
        peak = self.clip << spacing_bits(spec) if self.clip else -spec.input.low * scale
        return low - peak, high + peak - (1 if self.clip else scale)

    def aligned(self, values: Sequence[Value]) -> list[Value]:
        """The inputs with the fraction bits of the sum."""
        return [value.shift_left(self.spec.exact_frac - self.spec.input.frac) for value in values]

    def products(self, tap: int, rail: int, symbol: Value, plus: int = 0) -> list[Value]:
        """What `symbol` adds to `rail` through `tap`: a table of levels for each of its digits.

        The first table takes in the constant `plus`.
        """
        bits, tables = self.spec.modulation.digit_bits, self._products[tap, ..., rail].copy()
        tables[tables.any(axis=1).argmax()] += plus
        return [
            lookup(symbol.word_select(source, bits), codes.tolist())
            for source, codes in enumerate(tables)
            if codes.any()
        ]

    def table(self, rail: int, taps: Sequence[int]) -> Codes:
        """What `taps` add to `rail`, for each value of their symbols with the first one lowest."""
        modulation, codes = self.spec.modulation, np.zeros(1, np.int64)
        digits = modulation.digits(np.arange(modulation.size))
        for tap in taps:
            added = self._products[tap, np.arange(modulation.rails), digits, rail].sum(axis=1)
            codes = np.add.outer(added, codes).ravel()
        return codes

    def candidates(self, m: Module, partial: Sequence[Value]) -> list[Value]:
        """The decision that follows each state."""
        symbols = [Signal(self.spec.modulation.bits, name="candidate") for _ in self.missing]
        partial = [self._near(m, value, rail) for rail, value in enumerate(partial)]
        for symbol, missing in zip(symbols, self.missing, strict=True):
            digits = (digit_of(self.spec, *rail) for rail in zip(partial, missing, strict=True))
            m.d.comb += symbol.eq(Cat(digits))
        return symbols

    def soft(self, m: Module, partial: Sequence[Value], state: Value) -> list[Value]:
        """The soft values, two clocks later. No decision depends on this logic."""
        spec, values = self.spec, []
        for rail, value in enumerate(partial):
            operands = [value, self.missing[0][rail]]
            for tap in range(self.depth):
                operands += self.products(tap, rail, state.word_select(tap, spec.modulation.bits))
            exact = register(m, total(operands), "exact")
            values.append(register(m, narrow(exact, spec.exact_frac, spec.soft), "soft"))
        return values

    def _older_range(self, rail: int) -> tuple[int, int]:
        products = self._products[self.older, ..., rail]
        low, high = int(products.min(axis=2).sum()), int(products.max(axis=2).sum())
        return self.constant[rail] + low, self.constant[rail] + high

    def _near(self, m: Module, partial: Value, rail: int) -> Value:
        """`partial`, less the high bits that only say how far beyond every threshold it lies."""
        spec, split = self.spec, spacing_bits(self.spec)
        reach = threshold_reach(spec)
        missing = [row[rail] for row in self.missing]
        lowest, highest = (-max(missing) - reach) >> split, (-min(missing) + reach) >> split
        width = signed_width(lowest - 1, highest + 1)
        if spec.soft.overflow == "wrap" or len(partial) <= split + width:
            return partial
        near = Signal(signed(split + width), name="near")
        high = narrow(partial[split:].as_signed(), 0, Format(width, 0))
        m.d.comb += near.eq(Cat(partial[:split], high))
        return near

    @cached_property
    def _products(self) -> Codes:
        return self.spec.table[:, :, :1] - self.spec.table

    @cached_property
    def _lowest(self) -> Codes:
        """What a history of lowest levels adds to each component."""
        return np.asarray(-self.spec.table[:, :, 0].sum(axis=(0, 1)))

    @cached_property
    def missing(self) -> list[list[int]]:
        """By state and component: the exact sum less the partial one."""
        lacking = self._lowest - self.constant
        columns = [self.table(rail, range(self.depth)) + each for rail, each in enumerate(lacking)]
        return [row.tolist() for row in np.transpose(columns)]


def digit_of(spec: Dfe, partial: Value, missing: int) -> Value:
    """The digit of `partial + missing`.

    Thresholds are a level spacing apart, so the bits below that spacing matter only through one
    comparison, which chooses between two small tables of the bits above it.
    """
    split = spacing_bits(spec)
    if spec.soft.rounding == "toward-zero" or len(partial) > split + _TABLE_BITS:
        soft = narrow(partial + missing, spec.exact_frac, spec.soft)
        return slice_code(soft, spec.soft.frac, spec.modulation)
    partial = resize(partial, max(len(partial), split + 1))
    low, high = partial[:split], partial[split:]
    below, above = (
        resize(lookup(high, digits), spec.modulation.digit_bits).as_unsigned()
        for digits in _digit_tables(spec, len(high), split, missing)
    )
    step = -(missing + spec.threshold_drop) % (1 << split)
    return Mux(at_least(low, step), above, below) if step else above


@lru_cache(maxsize=1024)
def _digit_tables(spec: Dfe, width: int, split: int, missing: int) -> list[list[int]]:
    """The model's digit for each value of the high bits, with the low bits all 0, then all 1."""
    exact = (signed_codes(width) << split) + np.array([[0], [(1 << split) - 1]]) + missing
    soft, _ = spec.soft.narrow(exact, spec.exact_frac)
    levels = spec.modulation.levels
    return [[model_slice(code, spec.soft.frac, levels) for code in row] for row in soft]
