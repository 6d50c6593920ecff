"""The older taps of a decision loop, in transposed form."""

from functools import partial

from amaranth import Value

from tapsmith.rtl.blocks.dfe.decision import Decision
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.feedback.transposed import total, transposed
from tapsmith.rtl.parts.narrow import resize


def with_older_taps(
    decision: Decision, state: State, values: list[Value], word: Value, age: int
) -> list[Value]:
    """`values`, plus the constant and the taps from `age` on, whose decision is `word`."""
    ages = [tap for tap in decision.older if tap >= age]
    words, sums = state.history(word, max(ages, default=age) - age + 1), []
    for rail, (value, constant) in enumerate(zip(values, decision.constant, strict=True)):
        # An adder of a constant and a table has outputs that depend on one symbol alone. ABC
        # may take those for the equal bits of the youngest tap's table, and so put a second
        # carry chain into the loop. So the constant goes into the oldest tap's table.
        taps = {
            tap - age: partial(decision.products, tap, rail, plus=constant * (tap == ages[-1]))
            for tap in ages
        }
        older_width, width = decision.widths(rail)
        operands = transposed(state, words, taps, constant, older_width, folded=bool(ages))
        sums.append(resize(total([value, *operands]), width))
    return sums
