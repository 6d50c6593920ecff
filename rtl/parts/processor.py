"""The processor that runs a `Program`: a complex product in each lane and clock, with no branch."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from tapsmith.model.base.format import Format
from tapsmith.model.common.arrays import Codes
from tapsmith.model.datapath.processor import MOST_QUARTERS, ROOT_INDEX_BITS, root_table
from tapsmith.model.datapath.program import ROOT_SHIFT, Function, Steps
from tapsmith.rtl.parts.gears import geared
from tapsmith.rtl.parts.narrow import limit, plus_carry, resize
from tapsmith.rtl.parts.pipeline import delayed, look_up, multiply, register, unshared
from tapsmith.rtl.parts.select import select

READ_CLOCKS = 3
"""From an address on `ask` to its word on `answer`."""
_Addend: TypeAlias = tuple[Value, Value]
"""A word and a carry. Inverted bits and a carry of 1 make a word negative."""


def _sum(a: Value, b: Value, carry: Value, width: int) -> Value:
    """In one adder, which is unsigned for the same reason as that of `plus_carry`."""
    a, b = (resize(each, width).as_unsigned() for each in (a, b))
    return resize(a + b + carry, width)


class Processor(wiring.Component):
    """A step is fetched in 2 clocks, reads its words in 3, and is written 11 clocks after that.

    A second lane adds a clock.

    Members
    -------
    start : In(1)
    sample_address : Out
    sample : In(word)
        The word of the buffer at the last clock's `sample_address`.
    written : Out(1)
    address, result : Out
        Each word as it goes into the memory.
    index, floored : Out
        Of the last run.
    ask : In
    answer : Out(word)
        Between runs, any word of the memory.
    """

    def __init__(self, bits: int, words: Codes, steps: Steps) -> None:
        self._bits, self._words, self._steps = bits, words, steps
        self._word, address = data.ArrayLayout(signed(bits), 2), range(len(words))
        turns = int((steps["function"] == Function.LEAST).sum())
        super().__init__(
            {
                "start": In(1),
                "sample_address": Out(address),
                "sample": In(self._word),
                "written": Out(1),
                "address": Out(address),
                "result": Out(self._word),
                "index": Out(range(turns + 1)),
                "floored": Out(1),
                "ask": In(address),
                "answer": Out(self._word),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, lanes = Module(), self._steps.shape[1]
        shifts = sorted(set(self._steps["shift"].ravel().tolist()))
        *_, last = steps = self._fetch(m, shifts)

        def late(name: str, clocks: int) -> Any:
            return delayed(m, last[name], clocks + lanes - 1, name)

        m.submodules.words = words = memory.Memory(
            shape=2 * self._bits,
            depth=len(self._words),
            init=[self._word.const(pair).as_bits() for pair in self._words.tolist()],
            attrs={"no_rw_check": 1},
        )
        products = [self._product(m, *self._read(m, words, x, x is last), x) for x in steps]
        continues = delayed(m, last.adds & ~last.ends, 6 + lanes, "continues")
        shift, rounded = late("shift", 7), []
        for parts in zip(*products, strict=True):
            total = self._accumulate(m, parts, continues)
            halves = geared(m, total, shift, [3 - self._bits - each for each in shifts], "halves")
            whole = register(m, plus_carry(halves.shift_right(1), halves[0]), "whole")
            rounded.append(register(m, limit(whole, Format(self._bits, 0)), "rounded"))
        self._finish(m, rounded, late("function", 10))
        m.d.comb += [self.written.eq(late("ends", 14)), self.address.eq(late("result", 14))]
        writer = words.write_port()
        m.d.comb += [writer.en.eq(self.written), writer.addr.eq(self.address)]
        m.d.comb += writer.data.eq(self.result)
        return m

    def _fetch(self, m: Module, shifts: list[int]) -> list[Any]:
        """Each lane's step. Between runs it stays on the last clock, which only waits."""
        steps = self._steps.copy()
        steps["shift"] = np.searchsorted(shifts, steps["shift"]) * steps["ends"]
        names = steps.dtype.names or ()
        widths = [{name: int(lane[name].max()).bit_length() for name in names} for lane in steps.T]
        codes = [0] * len(steps)
        for lane, own in reversed(list(zip(steps.T, widths, strict=True))):
            for name in reversed(names):
                pairs = zip(codes, lane[name].tolist(), strict=True)
                codes = [code << own[name] | x for code, x in pairs]
        layout = data.StructLayout(
            {f"lane{n}": data.StructLayout(own) for n, own in enumerate(widths)}
        )
        m.submodules.program = program = memory.Memory(
            shape=layout.size, depth=len(codes), init=codes
        )
        port, counter = program.read_port(), Signal(range(len(codes)), init=len(codes) - 1)
        with m.If(self.start):
            m.d.sync += counter.eq(0)
        with m.Elif(counter != counter.init):
            m.d.sync += counter.eq(counter + 1)
        m.d.comb += port.addr.eq(counter)
        fetched = layout(register(m, port.data, "step"))
        return [fetched[name] for name in layout.members]

    def _read(self, m: Module, words: memory.Memory, step: Any, is_last: bool) -> tuple[Any, Any]:
        """A lane's two words. The last lane also reads the samples, and what is asked for."""
        first, second, shape = words.read_port(), words.read_port(), self.address.shape()
        a_address = register(m, step.a + Mux(step.a_indexed, self.index, 0), "a_address", shape)
        b_address, a = step.b + Mux(step.b_indexed, self.index, 0), first.data
        b = self._word(register(m, second.data, "b"))
        if is_last:
            b_address = Mux(step.adds, b_address, self.ask)
            a = Mux(delayed(m, step.is_sample, 2, "is_sample"), self.sample, a)
            m.d.comb += [self.sample_address.eq(a_address), self.answer.eq(b)]
        m.d.comb += first.addr.eq(a_address)
        m.d.comb += second.addr.eq(register(m, b_address, "b_address", shape))
        return self._word(register(m, a, "a")), b

    def _product(self, m: Module, a: Any, b: Any, step: Any) -> list[_Addend]:
        """Its two parts, three clocks after the words."""
        conjugate = delayed(m, step.conjugate.any(), 5, "conjugate")
        negative = delayed(m, step.negative.any(), 6, "negative")
        (rr, ri), (ir, ii) = (
            [multiply(m, unshared(m, x, "a"), unshared(m, y, "b"), "product") for y in b] for x in a
        )
        exact = rr + Mux(conjugate, ii, -ii), ir + Mux(conjugate, -ri, ri)
        parts = (register(m, part, "part", signed(2 * self._bits + 1)) for part in exact)
        return [(Mux(negative, ~part, part), negative) for part in parts]

    def _accumulate(self, m: Module, parts: Sequence[_Addend], continues: Value) -> Value:
        """One part of the sum, a clock for each lane after its last product."""
        part, carry = parts[0]
        for other, its_carry in parts[1:]:
            part = register(m, _sum(part, other, its_carry, len(part) + 1), "parts")
            carry = register(m, carry, "carry")
        clocks = max(map(len, bytes(self._steps["ends"][:, -1].astype("u1")).split(b"\1"))) + 1
        total = Signal(signed(len(part) + clocks.bit_length()), reset_less=True)
        m.d.sync += total.eq(_sum(Mux(continues, total, 0), part, carry, len(total)))
        return total

    def _finish(self, m: Module, rounded: list[Value], function: Value) -> None:
        """Drives `result`, four clocks after the `rounded` sum."""
        (re, im), frac = rounded, self._bits - 2
        low = re < 1 << (frac - 2 * MOST_QUARTERS)
        least, turn = Signal.like(re, name="least"), Signal.like(self.index, name="turn")
        with m.If(self.start):
            m.d.sync += [turn.eq(0), self.floored.eq(0)]
        with m.Elif((function == Function.ROOT) & low):
            m.d.sync += self.floored.eq(1)
        with m.Elif(function == Function.LEAST):
            m.d.sync += turn.eq(turn + 1)
            with m.If((turn == 0) | (re < least)):
                m.d.sync += [least.eq(re), self.index.eq(turn)]
        root = self._root(m, Mux(low, 1 << (frac - 2 * MOST_QUARTERS), re[:-1]))
        plain = Mux(function == Function.GATE, (re > 0) << frac, re)[: self._bits]
        plain = delayed(m, Cat(plain, Mux(function == Function.WHOLE, im, 0)), 3, "plain")
        is_root = delayed(m, function == Function.ROOT, 3, "is_root")
        m.d.comb += self.result.eq(register(m, Mux(is_root, root, plain), "result"))

    def _root(self, m: Module, code: Value) -> Value:
        """Three clocks after `code`, which is at least the floor."""
        bits, counts = self._bits, range(MOST_QUARTERS + 1)
        code = register(m, code, "code", bits - 1)
        quarters: Any = MOST_QUARTERS
        for n in reversed(counts[:-1]):
            quarters = Mux(code[bits - 3 - 2 * n :].any(), n, quarters)
        rows = [(code << 2 * n)[bits - 1 - ROOT_INDEX_BITS : bits - 1] for n in counts]
        quarters = quarters[: MOST_QUARTERS.bit_length()]
        row = register(m, select(quarters, rows), "row")
        found = look_up(m, bits - 1, root_table(bits).tolist(), row, "root")
        options = Array((found << n >> ROOT_SHIFT)[: bits - 1] for n in counts)
        return options[delayed(m, quarters, 2, "quarters")]
