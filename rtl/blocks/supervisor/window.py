"""What the symbols of a window come to."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value

from tapsmith.model.blocks.supervisor.spec import Supervisor
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.pipeline import delayed_valid, register
from tapsmith.rtl.parts.select import at_least


class Window(NamedTuple):
    ends: Value
    """With this symbol. The others are about the symbols before it."""
    open_eye: Value
    blurred: Value
    carried: Value
    """Whether the FFE's sums made the decisions while the taps moved."""
    too_far: Value
    nearly: Value
    """Whether the far errors have reached the tolerance, and a quarter of it."""
    tonal: Value
    tonal_sums: Value


def count_window(
    m: Module, spec: Supervisor, given: Any, updated: Value, tolerated: Value
) -> Window:
    """`given.sums` come a clock before their symbol, and `updated` a clock after it.

    `tolerated` is one less than a power of two, and changes only as a window ends.
    """
    tops = [error[spec.error.frac - 1 :] for error in given.error]
    far = total([given.quiet[0] | (top.any() & ~top.all()) for top in tops])
    weak = Cat((value >= -spec.weak) & (value < spec.weak) for value in given.sums).all()
    was_weak = register(m, weak, "weak")

    def allowance(name: str, amount: int) -> Signal:
        most = spec.window * spec.modulation.rails
        return Signal(range(-most, most), name=name, init=amount - 1)

    left = allowance("window_left", spec.window - 1)
    far_left = allowance("far_left", spec.settings.most_far)
    sharp_left = allowance("sharp_left", spec.blurred)
    weak_left = allowance("weak_left", spec.settings.most_weak)
    marginal_left = allowance("marginal_left", spec.settings.most_marginal)
    ends = left[-1]
    with m.If(given.valid & ends):
        counters = left, far_left, sharp_left, weak_left, marginal_left
        m.d.sync += [each.eq(each.init) for each in counters]
    with m.Elif(given.valid):
        m.d.sync += [
            left.eq(left - 1),
            # Unsigned, for the reason that `plus_carry` gives.
            far_left.eq(far_left.as_unsigned() - far),
            sharp_left.eq(sharp_left.as_unsigned() - far),
            weak_left.eq(weak_left.as_unsigned() - was_weak),
        ]
        if spec.marginal:
            pairs = zip(given.error, given.level, strict=True)
            marginal = total([_along(error, level) >= spec.marginal for error, level in pairs])
            m.d.sync += marginal_left.eq(marginal_left.as_unsigned() - marginal)
    # A sum takes two clocks to count, which is why the spec leaves out the symbol before the last.
    counts = delayed_valid(m, given.valid & (left > 0), 1) & updated
    carried = _carried(m, spec, given, counts, given.valid & ends)
    too_far, nearly = _beyond(m, given.valid, ends, far, [tolerated, tolerated[2:]])
    open_eye = ~far_left[-1] & ~weak_left[-1] & ~marginal_left[-1]
    tonal, tonal_sums = _tonal(m, spec, given, ends), _tonal_sums(m, spec, given, ends)
    return Window(ends, open_eye, sharp_left[-1], carried, too_far, nearly, tonal, tonal_sums)


def _beyond(m: Module, valid: Value, ends: Value, far: Value, limits: list[Value]) -> list[Value]:
    """Whether the far errors exceed each limit. Those are all ones, so that takes a carry."""
    count, flags = Signal(len(limits[0]), name="far_count"), []
    with m.If(valid):
        m.d.sync += count.eq(Mux(ends, 0, count + far))
        for ones in limits:
            carries = (count[: len(ones)] | ~ones)[1:].all() & (count[0] + far >= 2)
            flags.append(Signal(name="beyond"))
            m.d.sync += flags[-1].eq((flags[-1] | carries) & ~ends)
    return flags


def _tonal(m: Module, spec: Supervisor, given: Any, ends: Value) -> Value:
    """Whether too few or too many signs differed from both of their neighbours, or from neither."""
    signs, least = Signal(3), spec.settings.least_triples
    with m.If(given.valid):
        m.d.sync += signs.eq(Cat(given.level[0][-1], signs))
    unusual, half = [], spec.window // 2
    for name, triples in ("lone", (0b010, 0b101)), ("alike", (0b000, 0b111)):
        count, counts = Signal(range(spec.window), name=name), signs.matches(*triples)
        with m.If(given.valid):
            m.d.sync += count.eq(Mux(ends, 0, count + counts))
        enough, too_many = (
            Mux(counts, at_least(count, max(bound - 1, 0)), at_least(count, bound))
            for bound in (least, half)
        )
        unusual += [~enough, too_many]
    # The judge's logic is deep, so it gets this from a register.
    tonal = Signal(init=least > 0)
    with m.If(given.valid):
        m.d.sync += tonal.eq(Mux(ends, tonal.init, Cat(unusual).any()))
    return tonal


def _tonal_sums(m: Module, spec: Supervisor, given: Any, ends: Value) -> Value:
    """Whether either kind is missing among the sums that are not weak."""
    high = register(m, given.sums[0] >= spec.weak, "high")
    low = register(m, given.sums[0] < -spec.weak, "low")
    highs, lows, were_seen = Signal(3), Signal(3), Signal(2)
    lone = Cat(highs, lows).matches(0b010_101, 0b101_010)
    seen = were_seen | Cat(lone, highs.all() | lows.all())
    with m.If(given.valid):
        m.d.sync += [highs.eq(Cat(high, highs)), lows.eq(Cat(low, lows))]
        m.d.sync += were_seen.eq(Mux(ends, 0, seen))
    return ~seen.all()


def _along(value: Value, level: Value) -> Value:
    return Mux(level[-1], ~value, value)


def _carried(m: Module, spec: Supervisor, given: Any, counts: Value, clear: Value) -> Value:
    pairs = zip(given.sums, given.level, strict=True)
    along = [_along(register(m, early, "total"), level) for early, level in pairs]
    surplus = register(m, total(along) - 2 * spec.weak * len(along), "surplus")
    bound = spec.window * 2 ** (len(surplus) - 1) + spec.settings.allowance
    carried = Signal(range(-bound, bound), init=spec.settings.allowance)
    with m.If(clear):
        m.d.sync += carried.eq(carried.init)
    with m.Elif(counts):
        m.d.sync += carried.eq(carried + surplus)
    return ~carried[-1]
