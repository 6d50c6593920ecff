"""The Tomlinson-Harashima precoder, with variable taps."""

from functools import partial
from typing import Any

from amaranth import Cat, Module, Signal, Value, signed

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.taps import tap_matrices
from tapsmith.model.blocks.precoder.spec import Precoder
from tapsmith.model.blocks.precoder.sums import sum_width
from tapsmith.rtl.blocks.precoder.component import check_one_lane
from tapsmith.rtl.blocks.precoder.shared_multipliers import SharedMultipliers
from tapsmith.rtl.feedback.direct import DirectForm, Lookback, times
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.narrow import narrow, resize
from tapsmith.rtl.parts.pipeline import valid_line
from tapsmith.rtl.stage import LoadedComponent


class LoadedPrecoder(LoadedComponent[Precoder]):
    """One product and one sum in the loop, or shared multipliers with clocks to spare."""

    def __init__(self, spec: Precoder, architecture: Architecture) -> None:
        check_one_lane(architecture)
        super().__init__(spec, architecture)
        numbered, rails = self.bank.numbered(), spec.modulation.rails
        self.places = tap_matrices(numbered.taps, rails)
        clocks = architecture.clocks_per_symbol
        self.shared = SharedMultipliers(spec, architecture, self.places) if clocks > 1 else None
        self.form = DirectForm(range(len(spec.taps)), clocks, 0)
        self.latency = self.shared.latency if self.shared else self.form.latency + 1
        used = [0] * len(spec.taps) if self.shared else self.form.clocks.values()
        self.clocks = {"taps": [clock for clock in used for _ in range(rails)]}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spec, width = self.spec, sum_width(self.spec)
        valid = valid_line(m, self.i.valid, self.latency)
        levels = [level.shift_left(spec.exact_frac) for level in self.i.payload[0]["values"]]
        if self.shared:
            sent = self.shared.precode(m, self.i.valid, levels, width, self._weight)
        else:
            newest = Signal(spec.tx.width * len(levels))
            past = Lookback(m, valid[:-1], newest, len(spec.taps), 1)
            # Rounding half up is a constant and a floor, and the constant can be added first.
            shift = spec.exact_frac - spec.tx.frac
            half = 1 << (shift - 1) if shift > 0 and spec.tx.rounding == "half-up" else 0
            for rail, level in enumerate(levels):
                exact = Signal(signed(width))
                products = partial(self._products, rail)
                m.d.comb += [
                    exact.eq(total(self.form.operands(m, level + half, past, products, width))),
                    newest.word_select(rail, spec.tx.width).eq(
                        exact[shift:] if half else narrow(exact, spec.exact_frac, spec.tx)
                    ),
                ]
            sent = [past.words[0]]
        m.d.comb += [self.o.valid.eq(valid[-1]), self.o.payload.eq(Cat(sent))]
        return m

    def _weight(self, place: int) -> Value:
        word = self.taps[abs(place) - 1]
        return word if place > 0 else -word

    def _products(self, rail: int, age: int, word: Value) -> list[Value]:
        spec, operands = self.spec, []
        for source, place in enumerate(self.places[age, :, rail].tolist()):
            value = word.word_select(source, spec.tx.width).as_signed()
            product = times(
                self.taps[abs(place) - 1], value, dsp=self.architecture.multipliers == "dsp"
            )
            if spec.product:
                product = product if place > 0 else -product
                operands.append(-narrow(product, spec.tap.frac + spec.tx.frac, spec.product))
            else:
                operands.append(-product if place > 0 else product)
        shift = spec.exact_frac - spec.product_frac
        return [resize(operand.shift_left(shift), sum_width(spec)) for operand in operands]
