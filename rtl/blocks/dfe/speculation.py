"""A decision loop for one lane: the newest taps by speculation, the others from tables."""

import itertools
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.model.blocks.dfe.speculation import cuts, input_clip, speculation_depth
from tapsmith.rtl.blocks.dfe.clipping import ClippedInput
from tapsmith.rtl.blocks.dfe.decision import Decision
from tapsmith.rtl.blocks.dfe.older_taps import with_older_taps
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.parts.pipeline import delayed
from tapsmith.rtl.parts.select import select


class Speculation:
    """Add the older taps, slice for every state of the newest `depth`, and choose by the state.

    The youngest of the older taps has `depth + 1` symbols to go round, and each clock in that time
    lets a register cut the three steps apart.
    """

    def __init__(self, spec: Dfe, architecture: Architecture) -> None:
        self.decision = Decision(
            spec, speculation_depth(spec, architecture), input_clip(spec, architecture)
        )
        self.clocks_per_symbol = architecture.clocks_per_symbol
        self.sum_clocks, self.slice_clocks = cuts(
            self.decision.depth, bool(self.decision.older), self.clocks_per_symbol
        )
        self._loop_clocks = self.sum_clocks + self.slice_clocks
        self.latency = bool(self.decision.clip) + self._loop_clocks
        """Clocks until a symbol is decided."""

    def decide(self, m: Module, valid: Value, beat: Any) -> list[tuple[Value, list[Value], Value]]:
        """For the lane: its symbol, its partial sums and its state, `latency` clocks later.

        `valid[n]` is the beat's valid, `n` clocks late.
        """
        decision, bits = self.decision, self.decision.spec.modulation.bits
        symbol = Signal(bits)
        decided = Signal(decision.state_bits + bits)
        with m.If(valid[self.latency]):
            m.d.sync += decided.eq(Cat(symbol, decided))

        given = ClippedInput(m, decision, beat[0]["values"])
        sums, valid = given.values, valid[bool(decision.clip) :]
        if decision.older:
            youngest = self._youngest_older(m, valid, symbol, decided)
            sums = with_older_taps(decision, State(m, valid[0]), sums, youngest, decision.depth)
        sums = [delayed(m, value, self.sum_clocks, "partial") for value in sums]
        candidates = [
            delayed(m, candidate, self.slice_clocks, "candidate")
            for candidate in decision.candidates(m, sums)
        ]
        state = decided[: decision.state_bits]
        m.d.comb += symbol.eq(select(state, candidates))
        sums = [delayed(m, value, self.slice_clocks, "partial") for value in sums]
        return [(symbol, given.restored(sums, self._loop_clocks), state)]

    def _youngest_older(self, m: Module, valid: Value, symbol: Value, decided: Value) -> Value:
        """The decision `depth + 1` symbols before the next input, straight from registers.

        Each beat in the pipeline makes that decision a place younger in the history. In a full
        pipeline it is `symbol`, which comes too late to pass another multiplexer: so it gets a
        register of its own, and whichever of the two is not wanted is cleared.
        """
        depth, bits = self.decision.depth, len(symbol)
        places = [decided.word_select(place, bits) for place in range(depth + 1)]
        if self.clocks_per_symbol > self._loop_clocks:
            return places[-1]
        pipeline, places = valid[: self._loop_clocks + 1], [Const(0, bits), *places]
        for occupied in pipeline:
            places[1:] = [Mux(occupied, *pair) for pair in itertools.pairwise(places)]
        settled, fresh = Signal(bits), Signal(bits)
        m.d.sync += settled.eq(places[-1])
        if len(pipeline) > depth:
            m.d.sync += fresh.eq(Mux(pipeline.all(), symbol, 0))
        return settled | fresh
