"""Decision feedback and the slicer."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tapsmith.model.base.bank import Bank
from tapsmith.model.base.block import Field, Layout, Signals
from tapsmith.model.base.format import (
    Format,
    Rule,
    accumulator_type,
    check_exact,
    narrow,
    signed_width,
)
from tapsmith.model.base.products import Instant, dot, instant_of
from tapsmith.model.base.slicer import check_soft, slice_code
from tapsmith.model.base.stage import DetectorStage, Log, Sums
from tapsmith.model.base.taps import Tap, check_taps, tap_matrices
from tapsmith.model.blocks.dfe.loop import Loop, decide
from tapsmith.model.common.arrays import Codes
from tapsmith.model.common.errors import InputError
from tapsmith.model.common.kernel import bare_kernel

_STATE_BITS = 10  # so that their table stays in the nearest cache


class _Settings(NamedTuple):
    instant: Instant
    input_shift: int
    product_shift: int
    soft: Rule
    soft_frac: int
    levels: int


@bare_kernel
def _step(
    spec: _Settings,
    state: Codes,
    values: Codes,
    taps: Codes,
    known: Codes,
    trains: Codes,
    digits: Codes,
    soft: Codes,
    fed_back: Codes,
) -> int:
    rails, overflows = len(spec.instant[0]), 0
    newest = len(fed_back) - rails
    postcursor = dot(taps, fed_back, newest, spec.instant)
    for rail in range(rails):
        aligned = int(values[rail]) << spec.input_shift
        code, overflowed = narrow(aligned - (postcursor[rail] << spec.product_shift), spec.soft)
        soft[rail], digits[rail] = code, slice_code(code, spec.soft_frac, spec.levels)
        digit = known[rail] if len(trains) and trains[0] else digits[rail]
        fed_back[np.uintp(newest + rail)] = 2 * digit + 1 - spec.levels
        overflows += overflowed
    return overflows


@dataclass(frozen=True, kw_only=True)
class Dfe(DetectorStage):
    """soft[k] = x[k] - Σ taps[j] * level[k-1-j], and level[k] = slice(soft[k]).

    The history starts at the lowest level. Each real product is narrowed to `product` if that is
    given. The difference is exact, then narrowed to `soft`. With no taps this is a bare slicer.
    """

    name = "dfe"
    step: ClassVar[Any] = staticmethod(_step)
    counted_node = "soft"
    reloadable: ClassVar[bool] = True

    tap: Format
    taps: tuple[Tap, ...]
    soft: Format
    product: Format | None = None
    trained: bool = False
    """Whether, inside a loop, a symbol that `trains` feeds back its `known` digits."""

    def __post_init__(self) -> None:
        self._check_taps()
        check_soft(self.soft, self.modulation)
        products = self.product or Format(
            self.tap.width + self.modulation.digit_bits, self.tap.frac
        )
        whole = max(self.input.width - self.input.frac, products.width - products.frac)
        terms = 1 + len(self.taps) * self.modulation.rails
        frac = max(self.exact_frac, self.soft.frac, self.tap.frac if self.taps else 0)
        check_exact("feedback sum", whole + frac + signed_width(-terms, 0) - 1)

    def _check_taps(self) -> None:
        check_taps("feedback", self.taps, self.tap, self.modulation.rails)

    @property
    def tap_words(self) -> int:
        """The words of the bank for each symbol back."""
        return self.modulation.rails

    @cached_property
    def matrices(self) -> Codes:
        """The taps as `[tap, input rail, output rail]`."""
        return tap_matrices(self.taps, self.modulation.rails)

    @property
    def formats(self) -> dict[str, Format]:
        taps = {"feedback": self.tap} if self.taps else {}
        products = {"feedback_product": self.product} if self.product else {}
        return {**taps, **products, "soft": self.soft}

    @property
    def controls(self) -> Layout:
        modulation = self.modulation
        return {
            "taps": Field(self.tap.width, len(self.taps) * self.tap_words, held=True),
            "known": Field(modulation.digit_bits, modulation.rails * self.trained, signed=False),
            "trains": Field(1, int(self.trained), signed=False),
        }

    @property
    def side_outputs(self) -> Layout:
        width, lowest = self.fed_back.width, 1 - self.modulation.levels
        return {"fed_back": Field(width, self.modulation.rails, past=len(self.taps), rest=lowest)}

    @property
    def fed_back(self) -> Format:
        return Format(self.modulation.digit_bits + 1, 0)

    @property
    def error_width(self) -> int:
        """The decision is the nearest level, so only beyond the outermost can this exceed 1."""
        one = 1 << self.soft.frac
        largest = max(one, -self.soft.low - (self.modulation.levels - 1) * one)
        return signed_width(-largest, largest - 1)

    @property
    def node_ports(self) -> dict[str, str]:
        return {"soft": "soft"}

    @property
    def bank(self) -> Bank | None:
        bank = Bank(self, "feedback", self.modulation.rails, reloadable=self.reloadable)
        return bank if self.taps else None

    @property
    def overlap(self) -> tuple[int, int] | None:
        """The block and the warm-up, in a form whose loops each start with nothing fed back."""
        return None

    @property
    def sums(self) -> Sums:
        return Sums.FEEDBACK

    @cached_property
    def settings(self) -> _Settings:
        if self.product:
            raise InputError("a DFE inside a loop keeps its products exact")
        return _Settings(
            instant=instant_of(self.modulation.rails),
            input_shift=self.exact_frac - self.input.frac,
            product_shift=max(self.exact_frac - self.tap.frac, 0),
            soft=self.soft.rule(self.exact_frac),
            soft_frac=self.soft.frac,
            levels=self.modulation.levels,
        )

    @property
    def exact_frac(self) -> int:
        """Fraction bits of the difference before it is narrowed."""
        return max(self.input.frac, (self.product or self.tap).frac if self.taps else 0, 0)

    @property
    def threshold_drop(self) -> int:
        """How far rounding to the soft format moves each threshold down, in exact codes.

        Thresholds lie on even codes, so a tie there goes up under half-even as under half-up.
        """
        shift = self.exact_frac - self.soft.frac
        return 1 << (shift - 1) if shift > 0 and self.soft.rounding.startswith("half") else 0

    @cached_property
    def table(self) -> Codes:
        """Products `[tap, input rail, digit, output rail]`, with `exact_frac` fraction bits."""
        levels = self.modulation.level(np.arange(self.modulation.levels))
        table = self.matrices[:, :, None, :] * levels[:, None]
        if self.product:
            table, _ = self.product.narrow(table, self.tap.frac)
        return table << max(self.exact_frac - (self.product or self.tap).frac, 0)

    @cached_property
    def _loop_tables(self) -> tuple[Codes, tuple[Codes, Codes] | None]:
        """The newest taps' sum by their digits, which is one load in the loop; then for each older
        tap that is not zero, where its digit lies and its products."""
        order, rails, levels, _ = self.table.shape
        by_place = self.table[::-1].reshape(-1, levels, rails)  # the oldest digit first
        split = max(order - _STATE_BITS // self.modulation.bits, 0) * rails
        newest = np.zeros((1 if split < len(by_place) else levels, rails), np.int64)
        for products in by_place[split:]:
            newest = (newest[:, None] + products).reshape(-1, rails)
        places = np.flatnonzero(by_place[:split].any(axis=(1, 2)))
        word = accumulator_type(self._exact_peak + self._loop.offset)
        return newest.ravel().astype(word), (places, by_place[places]) if len(places) else None

    @cached_property
    def _loop(self) -> Loop:
        modulation = self.modulation
        return Loop(
            rails=(0,) * modulation.rails,
            digit_bits=modulation.digit_bits,
            input_shift=self.exact_frac - self.input.frac,
            offset=(modulation.levels << self.exact_frac) + self.threshold_drop,
            soft=self.soft.rule(self.exact_frac),
            soft_frac=self.soft.frac,
            digit_shift=self.exact_frac + 1,
        )

    @cached_property
    def _uneven(self) -> Rule | None:
        """The soft value's rule, if it spaces the thresholds unevenly or repeats them."""
        is_even = self.soft.rounding != "toward-zero" and self.soft.overflow != "wrap"
        return None if is_even else self._loop.soft

    @cached_property
    def _exact_peak(self) -> int:
        """A bound on the magnitude of the difference."""
        feedback = int(np.abs(self.table).max(axis=(2, 3)).sum())
        return (-self.input.low << (self.exact_frac - self.input.frac)) + feedback

    def reset(self) -> Any:
        return np.zeros((len(self.taps), self.modulation.rails), np.int32)

    def process(self, signals: Signals, state: Any, log: Log) -> Signals:
        values = signals["values"]
        digits = np.zeros((len(state) + len(values), values.shape[1]), np.int32)
        digits[: len(state)] = state
        soft = np.empty(values.shape, np.int32)
        arrays = values.ravel(), soft.ravel(), digits.ravel()
        overflows = decide(self._loop, *self._loop_tables, self._uneven, *arrays)
        state[:] = digits[len(values) :]
        log.note("soft", soft, overflows)
        if self.taps and (self.product or log.probe):
            log.note("feedback_product", *self._products(digits))
        return {"digits": digits[len(state) :], "soft": soft}

    def _products(self, digits: Codes) -> tuple[Codes, int]:
        order = len(self.taps)
        past = np.arange(order, len(digits))[:, None] - 1 - np.arange(order)
        products = self.modulation.level(digits)[past][..., None] * self.matrices
        return self.product.narrow(products, self.tap.frac) if self.product else (products, 0)

    def soft_given(self, values: Codes, digits: Codes) -> Codes:
        """The soft values if `digits` were the decisions, from reset."""
        order = len(self.taps)
        past = np.pad(digits.astype(np.intp), ((order, 0), (0, 0)))
        exact = values.astype(np.int64) << (self.exact_frac - self.input.frac)
        for tap, rail in np.argwhere(self.table.any(axis=(2, 3))):
            fed_back = past[order - 1 - tap :][: len(values), rail]
            exact -= self.table[tap, rail].take(fed_back, axis=0)
        return self.soft.narrow(exact, self.exact_frac)[0]
