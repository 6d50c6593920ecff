"""Finds a PRBS with a matched filter, and hands it on as training for as long as it is there."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Out

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.prbs import Prbs
from tapsmith.model.blocks.prbs_finder.matched import changes, latency, weights
from tapsmith.model.blocks.prbs_finder.spec import (
    FIRST_CREDIT,
    FULL_CREDIT,
    PRICE,
    SEGMENT,
    PrbsFinder,
)
from tapsmith.rtl.parts.datapath import compute
from tapsmith.rtl.parts.pipeline import delayed, register, valid_line
from tapsmith.rtl.parts.prbs import next_symbols
from tapsmith.rtl.parts.slicer import magnitude, sign_of
from tapsmith.rtl.stage import StageComponent, side_members


class PrbsFinderComponent(StageComponent[PrbsFinder]):
    """The samples wait for their score, so that the search sees each symbol as the model does."""

    def __init__(self, spec: PrbsFinder, architecture: Architecture) -> None:
        super().__init__(spec, architecture, **side_members(spec.side_outputs, Out, spec.lanes))
        self.latency = latency(spec)

    def elaborate(self, platform: Any) -> Module:
        m, spec, wait = Module(), self.spec, self.latency - 1
        rails, valids = spec.watched_count, valid_line(m, self.i.valid, wait)
        watched = list(self.i.payload[-1]["values"])[spec.watched :][:rails]
        signs = Signal(rails * (spec.depth + 1))
        with m.If(self.i.valid):
            m.d.sync += signs.eq(Cat(*(value[-1] for value in watched), signs))
        score = self._score(m, signs, valids)
        at_peak = delayed(m, signs.word_select(spec.peak[0], rails), wait - 1, "at_peak")
        self._search(m, valids[wait], score, at_peak)
        samples = delayed(m, self.i.payload.as_value(), wait, "samples")
        m.d.sync += [self.o.valid.eq(valids[wait]), self.o.payload.eq(samples)]
        m.d.comb += self.hold.eq(0)
        return m

    def _score(self, m: Module, signs: Value, valids: Value) -> Value:
        network, shifts = changes(self.spec)
        bits = [bit.as_signed() for bit in signs[: len(network.inputs)]]
        moves, length, sizes = compute(m, network, bits, "matched"), len(self.spec.pattern), []
        for move, shift, taps in zip(moves, shifts, weights(self.spec), strict=True):
            correlation = Signal(range(-length, length + 1), init=int(taps.sum()))
            with m.If(valids[1 + network.latency]):
                m.d.sync += correlation.eq(correlation + move.shift_left(shift))
            sizes.append(register(m, magnitude(correlation), "size"))
        return register(m, _larger(sizes), "score")

    def _search(self, m: Module, valid: Value, early_score: Value, at_peak: Value) -> None:
        score = register(m, early_score, "held_score")
        spec, prbs = self.spec, Prbs(self.spec.order)
        matched, after = (
            prbs.digits(spec.modulation, (len(spec.pattern) - back) * spec.lanes, prbs.seed)[1]
            for back in (1, 0)
        )
        state, best = Signal(spec.order, init=prbs.seed), Signal.like(score, reset_less=False)
        symbols, following = next_symbols(prbs, spec.modulation, state, spec.lanes)
        tick, age = Signal(range(SEGMENT)), Signal(range(spec.segments + 1))
        credit = Signal(range(-PRICE, FULL_CREDIT + 1), init=-1)
        earned = Signal(range(SEGMENT), init=PRICE)
        found, left = Signal(), Signal(range(-1, spec.steps), init=spec.steps - 1)
        products = self._products(at_peak, symbols[spec.peak[1]])
        sums = [Signal(range(-SEGMENT, SEGMENT), name="check") for _ in products]

        # A score is compared a clock early, with both values that the best may then have.
        over = [register(m, early_score > rival, "over") for rival in (score, best)]
        was_best, busy = Signal(), valid & ~left[-1]
        beats = ~found & Mux(was_best, *over)
        m.d.sync += was_best.eq(busy & (credit[-1] | beats))
        with m.If(busy & (credit[-1] | (beats & (state != matched)))):
            m.d.sync += [each.eq(each.init) for each in (tick, age, earned, found, left, *sums)]
            m.d.sync += [best.eq(score), state.eq(after), credit.eq(FIRST_CREDIT)]
        with m.Elif(busy):
            m.d.sync += [tick.eq(tick + 1), state.eq(following)]
            m.d.sync += left.eq(left.as_unsigned() - found)
            with m.If(beats):
                m.d.sync += best.eq(score)
            with m.If((age == spec.segments) & (credit == FULL_CREDIT)):
                m.d.sync += found.eq(1)
            with m.If(tick == 0):
                more = credit + earned - PRICE
                m.d.sync += credit.eq(Mux(more > FULL_CREDIT, FULL_CREDIT, more))
            with m.If(tick.all()):
                m.d.sync += [earned.eq(_larger(list(map(magnitude, sums)))), Cat(sums).eq(0)]
                m.d.sync += age.eq(age + (age != spec.segments))
            with m.Else():
                m.d.sync += [
                    sum.eq(sum + sign_of(bit)) for sum, bit in zip(sums, products, strict=True)
                ]
        trains = (found & ~left[-1]).replicate(spec.lanes)
        m.d.sync += [self.known.eq(Cat(symbols)), self.trains.eq(trains)]

    def _products(self, signs: Value, symbol: Value) -> list[Value]:
        """The sign bits of `signs`, turned back by the symbol's quadrant."""
        a, b = ~symbol[self.spec.modulation.digit_bits - 1], ~symbol[-1]
        i, q = signs[0], signs[-1]
        return [Mux(a == b, i, q) ^ b, Mux(a == b, q, i) ^ a][: len(signs)]


def _larger(sizes: Sequence[Value]) -> Value:
    return Mux(sizes[0] > sizes[1], *sizes) if sizes[1:] else sizes[0]
