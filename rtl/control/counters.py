"""Long sums at a high clock rate, and the slicer's error."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from tapsmith.model.base.modulation import Constellation
from tapsmith.model.datapath.clocks import TABULATED_BITS
from tapsmith.rtl.parts.multiplier import Multiplier
from tapsmith.rtl.parts.narrow import resize
from tapsmith.rtl.parts.pipeline import pipelined_sum, register, valid_line
from tapsmith.rtl.parts.select import lookup, signed_codes
from tapsmith.rtl.parts.slicer import point_of

_PIECE = 16  # bits in one carry chain


def total_clocks(bits: int) -> int:
    """From `capture` until all of a `running_total` has changed."""
    return -(-bits // _PIECE) + 1


def running_total(
    m: Module, addend: Value, valid: Value, capture: Value, bits: int, name: str
) -> Value:
    """The sum of the valid `addend`s from the last `capture` but one, up to before the last.

    Each piece of the sum works a clock after the one below, whose carry it takes.
    """
    captures = valid_line(m, capture, total_clocks(bits) - 1, f"{name}_capture")
    waiting, carry, pieces = Mux(valid, addend, 0), 0, []
    for n, low in enumerate(range(0, bits, _PIECE), 1):
        held = Signal(len(waiting), name=f"{name}_addend{n}")
        running = Signal(min(_PIECE, bits - low), name=f"{name}_running{n}")
        pieces.append(Signal.like(running, name=f"{name}{n}"))
        carried = Signal(name=f"{name}_carry{n}")
        # No carry comes with a capture, so most bits start again by their registers' own reset.
        following = Mux(captures[n], held[:_PIECE], running + held[:_PIECE] + carry)
        m.d.sync += [held.eq(waiting), Cat(running, carried).eq(following)]
        with m.If(captures[n]):
            m.d.sync += pieces[-1].eq(running)
        waiting, carry = held[_PIECE:], carried
    return Cat(pieces)


def error_power(
    m: Module, beat: Any, modulation: Constellation, frac: int, width: int, *, dsp: bool
) -> tuple[Value, int]:
    """The sum of a beat's squared slicer errors, which have `width` bits; and its clocks."""
    squares = []
    for lane, symbol in enumerate(beat):
        decided = point_of(symbol.digits, modulation, frac)
        for rail, (soft, level) in enumerate(zip(symbol.soft, decided, strict=True)):
            error = register(m, resize(soft - level, width), "error")
            square, latency = _square(m, error, f"square{lane}_{rail}", dsp=dsp)
            squares.append(square[: 2 * width - 1])
    power, clocks = pipelined_sum(m, squares, "power")
    return power, 1 + latency + clocks


def _square(m: Module, value: Value, name: str, *, dsp: bool) -> tuple[Value, int]:
    """And the clocks that it takes."""
    if not dsp and len(value) <= TABULATED_BITS:
        table = lookup(value.as_unsigned(), (signed_codes(len(value)) ** 2).tolist())
        return register(m, table, name), 1
    m.submodules[name] = square = Multiplier(len(value), len(value), dsp=dsp, far=True)
    m.d.comb += [square.a.eq(value), square.b.eq(value)]
    return square.product, square.latency
