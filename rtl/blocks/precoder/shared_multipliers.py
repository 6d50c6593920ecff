"""A precoder's loop for slow links: its products take turns on a few multipliers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from amaranth import Const, Module, Mux, Signal, Value, signed

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.blocks.precoder.spec import Precoder
from tapsmith.model.common.arrays import Codes
from tapsmith.rtl.feedback.direct import times
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.narrow import narrow, resize
from tapsmith.rtl.parts.pipeline import delayed, valid_line
from tapsmith.rtl.parts.select import lookup, select

_CUTS = 3  # after the multiplier, before it, and before the rounding


class _Product(NamedTuple):
    rail: int
    age: int
    source: int
    tap: int


class SharedMultipliers:
    """The fewest multipliers that get through the non-zero products between two beats.

    Clocks that are left over become pipeline registers.
    """

    def __init__(self, spec: Precoder, architecture: Architecture, matrices: Codes) -> None:
        self.spec, self.dsp = spec, architecture.multipliers == "dsp"
        clocks = architecture.clocks_per_symbol
        matrices = np.moveaxis(matrices, 2, 0)
        products = [
            _Product(rail, age, source, int(tap))
            for (rail, age, source), tap in np.ndenumerate(matrices)
            if tap
        ]
        multipliers = -(-len(products) // clocks)
        self.steps = -(-len(products) // multipliers)
        self.turns = [products[n : n + self.steps] for n in range(0, len(products), self.steps)]
        """What each multiplier does at each step."""
        self.cuts = min(clocks - self.steps, _CUTS)
        self.latency = self.steps + self.cuts

    def precode(
        self,
        m: Module,
        valid: Value,
        levels: list[Value],
        width: int,
        weight: Callable[[int], Value] | None = None,
    ) -> list[Signal]:
        """What is sent for `levels`, which have the fraction bits of the `width`-bit sum.

        For variable taps, `weight` gives the value that an entry of the matrices stands for.
        """
        spec, valid = self.spec, valid_line(m, valid, self.latency - 1)
        product_clocks, operand_clocks, sum_clocks = (int(self.cuts > n) for n in range(_CUTS))
        lead = operand_clocks + product_clocks
        sent = [Signal(signed(spec.tx.width), name="sent") for _ in levels]
        past = [State(m, valid[-1]).history(word, len(spec.taps)) for word in sent]

        step = Signal(range(self.steps))
        with m.If(valid[: self.steps].any()):
            m.d.sync += step.eq(Mux(valid[self.steps - 1], 0, step + 1))

        operands: list[list[Value]] = [[] for _ in levels]
        for turns in self.turns:
            word = select(step, [past[turn.source][turn.age] for turn in turns])
            codes = [turn.tap for turn in turns] + [0] * (self.steps - len(turns))
            if weight:
                bits = spec.tap.width + spec.modulation.rails - 1
                zero = Const(0, signed(bits))
                tap = select(step, [resize(weight(c), bits) if c else zero for c in codes])
            else:
                tap = lookup(step, codes)
            word = delayed(m, word, operand_clocks, "word")
            product = times(delayed(m, tap, operand_clocks, "tap"), word, dsp=self.dsp)
            product = delayed(m, product, product_clocks, "product")
            if spec.product:
                product = narrow(product, spec.tap.frac + spec.tx.frac, spec.product)
            product = product.shift_left(spec.exact_frac - spec.product_frac)
            for rail in sorted({turn.rail for turn in turns}):
                steps = [n for n, turn in enumerate(turns) if turn.rail == rail]
                wanted = valid[lead + steps[0] : lead + steps[-1] + 1].any()
                everything = len(steps) == len(turns)
                operands[rail].append(
                    product if everything else Mux(wanted, product, Const(0, signed(1)))
                )

        for level, products, word in zip(levels, operands, sent, strict=True):
            running, exact = Signal(signed(width), reset_less=True), Signal(signed(width))
            start = Mux(valid[lead], delayed(m, level, lead, "level"), running)
            m.d.comb += exact.eq(start - total(products))
            m.d.sync += running.eq(exact)
            with m.If(valid[-1]):
                m.d.sync += word.eq(
                    narrow(running if sum_clocks else exact, spec.exact_frac, spec.tx)
                )
        return sent
