"""The feedback taps that need not wait for the newest word."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from operator import add

from amaranth import Const, Value, signed

from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.parts.narrow import resize

Products = Callable[[Value], list[Value]]
"""One tap: from a word of the history, the operands that it adds to the sum; 0 for the word 0."""


def total(operands: Sequence[Value]) -> Value:
    """One sum, which synthesis builds as carry-save adders and a single carry chain."""
    return reduce(add, operands)


def transposed(
    state: State,
    words: Sequence[Value],
    taps: Mapping[int, Products],
    constant: int,
    width: int,
    *,
    folded: bool = False,
) -> list[Value]:
    """Operands that add up to `constant + Σ taps[age](words[age])`, modulo `2**width`.

    `words` is a `history` of `state`. Only the youngest tap is left to add: each older one is
    added a step earlier than the one before it, into a register. Ages without a tap cost only their
    place in the history, whose unread end synthesis drops. With `folded`, the oldest tap's operands
    have the constant in them already.
    """
    operands = [Const(constant, signed(width))] if constant and not folded else []
    for steps, age in reversed(list(enumerate(sorted(taps)))):
        operands += taps[age](words[age - steps])
        if steps:
            start = Const(constant, signed(width)).value
            partial = resize(total(operands), width)
            operands = [state.keep(partial, f"older_than_{age}", start).before]
    return operands
