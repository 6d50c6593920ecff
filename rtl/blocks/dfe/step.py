"""One symbol of a decision loop with fixed taps, as a step of a ring."""

from amaranth import Cat, Const, Module, Signal, Value

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.rtl.blocks.dfe.decision import Decision
from tapsmith.rtl.blocks.dfe.older_taps import with_older_taps
from tapsmith.rtl.feedback.state import StepState
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.pipeline import delayed


class DfeStep:
    """The input joins the older taps ahead of the step's registers, and is sliced behind them.

    So the loop has only the newest tap's table, one adder and the slicer.
    """

    def __init__(self, spec: Dfe, architecture: Architecture) -> None:
        self.decision = Decision(spec, 0)

    def outputs(self, m: Module, state: StepState, values: list[Value]) -> dict[str, Value]:
        decision, symbol = self.decision, Signal(self.decision.spec.modulation.bits)
        decided = state.keep(state.hand_on(symbol, "newest"), "decided")
        sums = []
        rests = with_older_taps(decision, state, decision.aligned(values), decided.before, 1)
        for rail, rest in enumerate(rests):
            newest = decision.products(0, rail, decided.after) if decision.older else []
            sums.append(Signal(rest.shape(), name="difference"))
            m.d.comb += sums[-1].eq(total([state.keep(rest, "rest").after, *newest]))
        m.d.comb += symbol.eq(decision.candidates(m, sums)[0])
        return {
            "digits": delayed(m, symbol, 2, "result"),
            "soft": Cat(decision.soft(m, sums, Const(0, 0))),
        }
