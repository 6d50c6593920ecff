"""A decision loop unrolled over its warm-up and its block, with a new block in every clock."""

from typing import Any

from amaranth import Cat, Module, Signal, Value, signed

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.format import signed_width
from tapsmith.model.blocks.overlap_dfe.spec import OverlapDfe
from tapsmith.model.blocks.overlap_dfe.steps import STEP_CLOCKS, sum_begins
from tapsmith.model.common.errors import InputError
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.narrow import narrow
from tapsmith.rtl.parts.pipeline import delayed, delayed_valid, register
from tapsmith.rtl.parts.select import lookup
from tapsmith.rtl.parts.skew import skewed
from tapsmith.rtl.parts.slicer import slice_code
from tapsmith.rtl.stage import StageComponent


class OverlapDfeComponent(StageComponent[OverlapDfe]):
    """Each step's decision goes at once into the sums of all the later steps that its taps reach.

    So no adder has more than one tap, and nothing leads backwards. Inputs wait for their step, and
    decisions for the end of their block, in memories.
    """

    def __init__(self, spec: OverlapDfe, architecture: Architecture) -> None:
        if architecture.lanes != spec.block:
            raise InputError(f"this overlapped loop was designed for {spec.block} lanes")
        super().__init__(spec, architecture)
        self._steps = spec.warm_up + spec.block
        self.latency = STEP_CLOCKS * self._steps

    def elaborate(self, platform: Any) -> Module:
        m, spec = Module(), self.spec
        m.d.comb += self.o.valid.eq(delayed_valid(m, self.i.valid, self.latency))
        begins = sum_begins(spec)
        inputs = skewed(m, self._inputs(m), [STEP_CLOCKS * step for step in begins], "input")
        symbols: list[list[Value]] = []
        softs = []
        for step, word in enumerate(inputs):
            exact = self._sums(m, word, step, begins[step], symbols)
            soft = [narrow(value, spec.exact_frac, spec.soft) for value in exact]
            digits = (slice_code(code, spec.soft.frac, spec.modulation) for code in soft)
            symbols.append([register(m, digit, f"digit{step}") for digit in digits])
            softs.append(register(m, Cat(soft), f"soft{step}"))
        waits = [STEP_CLOCKS * lane for lane in reversed(range(spec.block))]
        for field, words in {"digits": list(map(Cat, symbols)), "soft": softs}.items():
            aligned = skewed(m, words[spec.warm_up :], waits, field)
            m.d.comb += [
                out[field].eq(word) for out, word in zip(self.o.payload, aligned, strict=True)
            ]
        return m

    def _inputs(self, m: Module) -> list[Value]:
        """Of each step, as they stand when the block's beat arrives."""
        spec = self.spec
        beats = State(m, self.i.valid).history(
            self.i.payload.as_value(), -(-self._steps // spec.block)
        )
        width = len(beats[0]) // spec.block
        words = [beat.word_select(n, width) for beat in reversed(beats) for n in range(spec.block)]
        return words[-self._steps :]

    def _sums(
        self, m: Module, word: Value, step: int, begin: int, symbols: list[list[Value]]
    ) -> list[Value]:
        """Each component's exact sum, a clock after the decision before it."""
        spec, sums = self.spec, []
        shift = spec.exact_frac - spec.input.frac
        for rail in range(spec.modulation.rails):
            value = word.word_select(rail, spec.input.width).as_signed().shift_left(shift)
            low, high = spec.input.low << shift, spec.input.high << shift
            for at in range(begin, step + 1):
                operands = [delayed(m, value, (STEP_CLOCKS - 1) * (at > begin), "waiting")]
                for source, digit in enumerate(symbols[at - 1] if at and spec.taps else []):
                    products = (-spec.table[step - at, source, :, rail]).tolist()
                    low, high = low + min(products), high + max(products)
                    operands.append(lookup(digit, products))
                value = Signal(signed(signed_width(low, high)), name=f"sum{step}", reset_less=True)
                m.d.sync += value.eq(total(operands))
            sums.append(value)
        return sums
