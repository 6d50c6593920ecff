"""Decision feedback and the slicer."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, signed

from tapsmith.model.fixed.stages import dfe
from tapsmith.rtl.feedback.slicer import slice_code
from tapsmith.rtl.narrow import narrow
from tapsmith.rtl.stage import StageComponent


class Dfe(StageComponent[dfe.Dfe]):
    """Products from tables of levels, subtracted and sliced in one clock."""

    latency = 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spec, rails = self.spec, range(self.spec.modulation.rails)
        past = [[Signal(spec.modulation.digit_bits) for _ in rails] for _ in spec.taps]
        width = int(abs(spec.table).max(initial=0)).bit_length() + 1
        history = past
        m.d.sync += self.o.valid.eq(self.i.valid)
        for symbol, decided in zip(self.i.payload, self.o.payload, strict=True):
            digits = []
            for rail in rails:
                exact = symbol["values"][rail].shift_left(spec.exact_frac - spec.input.frac)
                for table, older in zip(spec.table, history, strict=True):
                    for source in rails:
                        if (products := table[source, :, rail]).any():
                            words = Cat(Const(int(code), signed(width)) for code in products)
                            exact -= words.word_select(older[source], width).as_signed()
                soft = Signal(signed(spec.soft.width))
                m.d.comb += soft.eq(narrow(exact, spec.exact_frac, spec.soft))
                digits.append(slice_code(soft, spec.soft.frac, spec.modulation))
                m.d.sync += [decided.soft[rail].eq(soft), decided.digits[rail].eq(digits[-1])]
            history = [digits, *history][: len(past)]
        with m.If(self.i.valid):
            m.d.sync += [Cat(old).eq(Cat(new)) for old, new in zip(past, history, strict=True)]
        return m
