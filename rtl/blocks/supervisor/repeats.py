"""Whether the decisions repeat."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.utils import ceil_log2

from tapsmith.model.blocks.supervisor.spec import (
    LONGEST_RUN,
    Supervisor,
)
from tapsmith.rtl.parts.select import lookup
from tapsmith.rtl.parts.slicer import magnitude


def in_run(m: Module, valid: Value, levels: Sequence[Value]) -> Value:
    """Whether each of the last `LONGEST_RUN` symbols repeated the one before last."""
    digits = Cat(Cat(level[1:-1], ~level[-1]) for level in levels)
    last, before_last = Signal(len(digits)), Signal(len(digits))
    run = Signal(range(LONGEST_RUN + 1))
    is_long = run[-1]  # `LONGEST_RUN` is a power of two
    with m.If(valid):
        m.d.sync += [last.eq(digits), before_last.eq(last)]
        m.d.sync += run.eq(Mux(digits == before_last, run + ~is_long, 0))
    return is_long


def in_pattern(m: Module, spec: Supervisor, given: Any, run: Value) -> tuple[Value, Value]:
    """Whether the signs or turns at the end of a span came again: of late, and twice in a row."""
    valid, [quiet], bits = given.valid, given.quiet, spec.signature_bits
    sign = _turned(m, spec, given) if spec.adapts_in_search else given.level[0][-1]
    signs, signature = Signal(bits), Signal(bits, init=2**bits - 1)
    # A span ends on all ones.
    age = Signal(range(spec.span), init=2 ** ceil_log2(spec.span) - spec.span)
    was_seen, pattern = Signal(), Signal(2)
    seen = was_seen | (signs == signature)
    with m.If(valid):
        m.d.sync += [age.eq(age + 1), was_seen.eq(seen), signs.eq(Cat(sign, signs))]
        with m.If(age.all()):
            m.d.sync += [signature.eq(signs), was_seen.eq(0)]
            if age.init:
                m.d.sync += age.eq(age.init)
            with m.If(~run):
                more, fewer = lookup(pattern, [1, 2, 3, 3]), lookup(pattern, [0, 0, 1, 2])
                m.d.sync += pattern.eq(Mux(seen, more, fewer))
        with m.If(quiet):
            m.d.sync += pattern.eq(0)
    return pattern[1], was_seen & pattern.any()


def _turned(m: Module, spec: Supervisor, given: Any) -> Value:
    levels, was_odd = list(given.level), Signal()
    if spec.has_diagonals:
        # Levels are odd, so the lowest bit tells nothing of their size.
        i, q = (magnitude(level)[1:] for level in levels)
        odd = i == q
    else:
        odd = Cat(level[-1] for level in levels).xor()
    with m.If(given.valid):
        m.d.sync += was_odd.eq(odd)
    return odd ^ was_odd
