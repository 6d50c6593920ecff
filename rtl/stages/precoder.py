"""The Tomlinson-Harashima precoder."""

from typing import Any

from amaranth import Cat, Module, Signal, signed

from tapsmith.model.fixed.stages import precoder
from tapsmith.model.fixed.taps import tap_matrices
from tapsmith.rtl.narrow import narrow
from tapsmith.rtl.stage import StageComponent


class Precoder(StageComponent[precoder.Precoder]):
    """The whole sum in one clock, with the modulo as a wrap."""

    latency = 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spec, rails = self.spec, range(self.spec.modulation.rails)
        past = [[Signal(signed(spec.tx.width)) for _ in rails] for _ in spec.taps]
        sent = []
        for rail in rails:
            exact = self.i.payload[0]["values"][rail].shift_left(spec.exact_frac)
            for matrix, older in zip(tap_matrices(spec.taps, len(rails)), past, strict=True):
                for source in rails:
                    if tap := int(matrix[source, rail]):
                        product = older[source] * tap
                        if spec.product:
                            product = narrow(product, spec.tap.frac + spec.tx.frac, spec.product)
                        exact -= product.shift_left(spec.exact_frac - spec.product_frac)
            sent.append(narrow(exact, spec.exact_frac, spec.tx))
        m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(Cat(sent))]
        with m.If(self.i.valid):
            m.d.sync += [
                Cat(old).eq(Cat(new)) for old, new in zip(past, [sent, *past], strict=False)
            ]
        return m
