"""The forward FIR filter."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value, signed

from tapsmith.model.architecture import Architecture
from tapsmith.model.fixed.stages import feedforward
from tapsmith.rtl.narrow import narrow
from tapsmith.rtl.stage import StageComponent


class Feedforward(StageComponent[feedforward.Feedforward]):
    """Registered products and a registered adder tree for each lane."""

    def __init__(self, spec: feedforward.Feedforward, architecture: Architecture) -> None:
        super().__init__(spec, architecture)
        self.levels = int(np.count_nonzero(spec.matrix, axis=(0, 1)).max()).bit_length()
        self.latency = self.levels + 2

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spec = self.spec

        def register(value: Value) -> Signal:
            held = Signal(value.shape(), reset_less=True)
            m.d.sync += held.eq(value)
            return held

        past = [[Signal(signed(spec.sample.width)) for _ in row] for row in spec.matrix[1:]]
        rows = past + [list(symbol["values"]) for symbol in self.i.payload]
        with m.If(self.i.valid):
            for old, new in zip(past, rows[self.architecture.lanes :], strict=True):
                m.d.sync += Cat(old).eq(Cat(new))
        valid = Signal(self.latency)
        m.d.sync += valid.eq(Cat(self.i.valid, valid))
        m.d.comb += self.o.valid.eq(valid[-1])
        for lane, symbol in enumerate(self.o.payload):
            for rail, out in enumerate(symbol["values"]):
                terms = []
                for (age, column), tap in np.ndenumerate(spec.matrix[..., rail]):
                    if tap:
                        term = rows[len(past) + lane - age][column] * int(tap)
                        if spec.product:
                            term = narrow(term, spec.sample.frac + spec.tap.frac, spec.product)
                        terms.append(register(term))
                terms = terms or [Const(0, signed(1))]
                for _ in range(self.levels):
                    pairs = [terms[n : n + 2] for n in range(0, len(terms), 2)]
                    terms = [register(sum(pair[1:], pair[0])) for pair in pairs]
                m.d.comb += out.eq(register(narrow(terms[0], spec.exact_frac, spec.sum)))
        return m
