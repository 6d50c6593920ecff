"""Decision feedback and the slicer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tapsmith.model.arrays import Codes
from tapsmith.model.fixed.format import Format, Rule, check_exact, narrow, signed_width
from tapsmith.model.fixed.slicer import check_soft, slice_code
from tapsmith.model.fixed.stage import Block, Field, Layout, Log, Stage, decisions_layout
from tapsmith.model.fixed.taps import Tap, check_taps, tap_matrices
from tapsmith.model.kernel import kernel
from tapsmith.model.modulation import Modulation


@dataclass(frozen=True, kw_only=True)
class Dfe(Stage):
    """soft[k] = x[k] - Σ taps[j] * level[k-1-j], and level[k] = slice(soft[k]).

    The history starts at the lowest level. Each real product is narrowed to `product` if that is
    given. The difference is exact, then narrowed to `soft`. With no taps this is a bare slicer.
    """

    name = "dfe"

    modulation: Modulation
    input: Format
    tap: Format
    taps: tuple[Tap, ...]
    soft: Format
    product: Format | None = None

    def __post_init__(self) -> None:
        check_taps("feedback", self.taps, self.tap, self.modulation.rails)
        check_soft(self.soft, self.modulation)
        products = self.product or Format(
            self.tap.width + self.modulation.digit_bits, self.tap.frac
        )
        whole = max(self.input.width - self.input.frac, products.width - products.frac)
        terms = 1 + len(self.taps) * self.modulation.rails
        frac = max(self.exact_frac, self.soft.frac, self.tap.frac if self.taps else 0)
        check_exact("feedback sum", whole + frac + signed_width(-terms, 0) - 1)

    @property
    def inputs(self) -> Layout:
        return {"values": Field(self.input.width, self.modulation.rails)}

    @property
    def outputs(self) -> Layout:
        return decisions_layout(self.modulation, self.soft)

    @property
    def formats(self) -> dict[str, Format]:
        taps = {"feedback": self.tap} if self.taps else {}
        products = {"feedback_product": self.product} if self.product else {}
        return {**taps, **products, "soft": self.soft}

    @property
    def exact_frac(self) -> int:
        """Fraction bits of the difference before it is narrowed."""
        return max(self.input.frac, (self.product or self.tap).frac if self.taps else 0)

    @cached_property
    def table(self) -> Codes:
        """Products `[tap, input rail, digit, output rail]`, with `exact_frac` fraction bits."""
        levels = self.modulation.level(np.arange(self.modulation.levels))
        table = tap_matrices(self.taps, self.modulation.rails)[:, :, None, :] * levels[:, None]
        if self.product:
            table, _ = self.product.narrow(table, self.tap.frac)
        return table << max(self.exact_frac - (self.product or self.tap).frac, 0)

    def reset(self) -> Codes:
        return np.zeros((len(self.taps), self.modulation.rails), np.int32)

    def process(self, block: Block, memory: Codes, log: Log) -> Block:
        values = block["values"]
        digits = np.concatenate([memory, np.empty_like(values)])
        soft = np.empty_like(values)
        shift, rule = self.exact_frac - self.input.frac, self.soft.rule(self.exact_frac)
        overflows = _decide(values, shift, self.table, rule, self.soft.frac, digits, soft)
        memory[:] = digits[len(values) :]
        log.note("soft", soft, overflows)
        if self.taps and (self.product or log.probe):
            log.note("feedback_product", *self._products(digits))
        return {"digits": digits[len(memory) :], "soft": soft}

    def _products(self, digits: Codes) -> tuple[Codes, int]:
        order = len(self.taps)
        past = np.arange(order, len(digits))[:, None] - 1 - np.arange(order)
        matrices = tap_matrices(self.taps, self.modulation.rails)
        products = self.modulation.level(digits)[past][..., None] * matrices
        return self.product.narrow(products, self.tap.frac) if self.product else (products, 0)

    def soft_given(self, values: Codes, digits: Codes) -> Codes:
        """The soft values if `digits` were the decisions, from reset."""
        order = len(self.taps)
        past = np.concatenate([self.reset(), digits])
        exact = values.astype(np.int64) << self.exact_frac - self.input.frac
        for tap, rail in np.argwhere(self.table.any(axis=(2, 3))):
            exact -= self.table[tap, rail][past[order - 1 - tap :][: len(values), rail]]
        return self.soft.narrow(exact, self.exact_frac)[0]


@kernel
def _decide(
    values: Codes, shift: int, table: Codes, rule: Rule, frac: int, digits: Codes, soft: Codes
) -> int:
    order, rails, levels, _ = table.shape
    overflows = 0
    for k in range(len(values)):
        for rail in range(rails):
            exact = np.int64(values[k, rail]) << shift
            for tap in range(order - 1, -1, -1):
                for source in range(rails):
                    exact -= table[tap, source, digits[order + k - 1 - tap, source], rail]
            code, overflowed = narrow(exact, rule)
            soft[k, rail] = code
            digits[order + k, rail] = slice_code(code, frac, levels)
            overflows += overflowed
    return overflows
