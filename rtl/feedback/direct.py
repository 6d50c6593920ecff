"""Feedback in direct form, for taps that change.

The transposed form keeps sums of old taps in registers that wait for later symbols, so a change
would mix two sets. Here a beat's sum travels with the beat, and meets each tap at a fixed clock.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from tapsmith.model.datapath.direct_form import DirectClocks
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.narrow import resize
from tapsmith.rtl.parts.pipeline import delayed, kept_wire, register
from tapsmith.rtl.parts.select import select


def times(tap: Value, value: Value, *, dsp: bool) -> Value:
    """A product within one clock. Synthesis would put any `*` on a DSP block."""
    if dsp:
        return tap * value
    *rows, sign = (Mux(bit, tap, 0).shift_left(n) for n, bit in enumerate(value))
    return total(rows) - sign


class Lookback:
    """A loop's past words, as a beat on its way to the loop needs them.

    `valid[n]` is a beat's valid, `n` clocks late. With the last of them, `newest` joins `words`.
    """

    def __init__(
        self,
        m: Module,
        valid: Value,
        newest: Value,
        length: int,
        clocks_per_symbol: int,
        rest: int = 0,
    ) -> None:
        self._m, self._valid, self._interval = m, valid, clocks_per_symbol
        self.words = [Signal(len(newest), name=f"past_{age}", init=rest) for age in range(length)]
        self._newest = newest
        self._coming = [
            Mux(valid[-1], new, old)
            for new, old in zip([newest, *self.words], self.words, strict=False)
        ]
        m.d.sync += Cat(self.words).eq(Cat(self._coming))
        self.word, self._ahead = cache(self._word), cache(self._count_ahead)

    def _word(self, age: int, clock: int) -> Value:
        """For the beat that is `clock` clocks in: the word `age + 1` symbols before it."""
        most = (len(self._valid) - 1 - clock) // self._interval
        if not most:
            return self.words[age]
        # Each beat between that one and the loop leaves the word a place younger.
        ahead = self._ahead(clock, most)
        options = [self._coming[age - min(n, most)] for n in range(1 << len(ahead))]
        return register(self._m, select(ahead, options), f"word_{age}")

    def hurried_word(self, age: int) -> Any:
        """`word`, for a beat that is `age` clocks from the loop, where `newest` comes late.

        It passes a single LUT, as synthesis may not merge that with the rest of the choice.
        """
        m, ahead = self._m, self._ahead(len(self._valid) - 1 - age, age)
        coming = [self.words[0], *self._coming[1:]]
        options = [coming[max(age - n, 0)] for n in range(1 << len(ahead))]
        earlier = kept_wire(m, select(ahead, options), "earlier")
        is_newest = kept_wire(m, self._valid[-1] & (ahead == age), "is_newest")
        return register(m, Mux(is_newest, self._newest, earlier), f"word_{age}")

    def _count_ahead(self, clock: int, most: int) -> Value:
        ahead = Signal(range(most + 1), name=f"ahead_{clock}")
        self._m.d.sync += ahead.eq(ahead + self._valid[clock - 1] - self._valid[-2])
        return ahead


class DirectForm(DirectClocks):
    """The adders of those clocks."""

    def operands(
        self,
        m: Module,
        start: Value,
        past: Lookback,
        products: Callable[[int, Value], list[Value]],
        width: int | None = None,
    ) -> list[Value]:
        """What adds up to `start` plus every tap's products, `latency` clocks after `start`."""

        def of(age: int) -> list[Value]:
            return products(age, past.word(age, self.clocks[age]))

        def held(operands: list[Value], name: str) -> Value:
            value = total(operands)
            return register(m, resize(value, min(width or len(value), len(value))), name)

        branches = [held(of(age), f"tap_{age}") for age in self.tree]
        while branches[1:]:
            branches = [held(branches[n : n + 2], "branch") for n in range(0, len(branches), 2)]
        operands = [delayed(m, start, self.clocks[self.chain[-1]], "start")]
        for link, age in reversed(list(enumerate(self.chain))):
            operands += of(age) + (branches if self.tree and link == self.joins else [])
            if link:
                operands = [held(operands, f"from_tap_{age}")]
        return operands
