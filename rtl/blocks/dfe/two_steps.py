"""Speculation on two variable taps, with a slicer for each level and not for each pair of them."""

from amaranth import Cat, Module, Mux, Value

from tapsmith.model.base.family import LUT_INPUTS
from tapsmith.model.base.format import signed_width
from tapsmith.rtl.blocks.dfe.loaded_decision import LoadedDecision
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.narrow import narrow, resize
from tapsmith.rtl.parts.pipeline import register
from tapsmith.rtl.parts.select import select


class TwoSteps:
    """The second tap's product is chosen ahead of the slicers, and the first tap's behind them.

    So no clock has more than one adder. The loop is real, and has at least three taps.
    """

    def __init__(self, m: Module, decision: LoadedDecision) -> None:
        self._m, self._decision = m, decision

    def start(self, value: Value) -> Value:
        """The aligned input, moved so that the thresholds lie on whole levels."""
        return value + drop if (drop := self._decision.drop) else value

    def sums(self, older: list[Value], third: Value, second: Value) -> list[Value]:
        """For each decision one symbol back, the exact sum a clock later.

        `older` adds up to `start` and the taps behind the third. `third` is the decision three
        symbols back, and `second` the one after it, which comes a clock later.
        """
        m, decision, spec = self._m, self._decision, self._decision.spec
        peak = decision.input_peak + decision.drop + len(spec.taps) * decision.peak

        def held(operands: list[Value], peak: int, name: str) -> Value:
            kept: Value = register(m, resize(total(operands), signed_width(-peak, peak)), name)
            return kept

        product = decision.products(0, 2, third)
        pairs = [held([entry, *product], 2 * decision.peak, "pair") for entry in decision.table(1)]
        rests = [held([*older, entry], peak, "rest") for entry in decision.table(0)]
        pair = select(second, pairs)
        return [resize(rest + pair, len(rest)) for rest in rests]

    def candidates(self, sums: list[Value]) -> list[Value]:
        """Their decisions, a clock later."""
        decision = self._decision
        return [self._slice(*decision.sliced(value)) for value in sums]

    def _slice(self, code: Value, frac: int) -> Value:
        """`slice_code` with a register inside, since only one LUT fits behind the adder."""
        m, bits = self._m, self._decision.spec.modulation.digit_bits
        whole = resize(code, max(len(code), frac + 1 + bits))[frac + 1 :]
        top = whole[bits - 1 :]
        runs = (top[n:][:LUT_INPUTS] for n in range(0, len(top) - 1, LUT_INPUTS - 1))
        inside = Cat(register(m, run.all() | ~run.any(), "inside") for run in runs).all()
        *low, sign = register(m, Cat(whole[: bits - 1], whole[-1]), "digit")
        return Cat(*(Mux(inside, bit, ~sign) for bit in low), ~sign)

    def soft(self, sums: list[Value], first: Value) -> Value:
        """Two clocks after `sums`. `first` is the decision one symbol back, a clock after them."""
        m, decision, spec = self._m, self._decision, self._decision.spec
        chosen = select(first, [register(m, value, "sum") for value in sums])
        exact = register(m, chosen - decision.drop if decision.drop else chosen, "exact")
        return narrow(exact, spec.exact_frac, spec.soft)
