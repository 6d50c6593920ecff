"""The block DFE."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.format import signed_width
from tapsmith.model.blocks.block_dfe import window
from tapsmith.model.blocks.block_dfe.spec import BlockDfe
from tapsmith.model.common.errors import InputError
from tapsmith.model.datapath.lanes import lanes_obstacle
from tapsmith.rtl.detect.least import least_pattern
from tapsmith.rtl.detect.soft import pass_inputs_on
from tapsmith.rtl.detect.steps import Steps
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.feedback.transposed import total, transposed
from tapsmith.rtl.parts.datapath import compute
from tapsmith.rtl.parts.history import delay_line
from tapsmith.rtl.parts.pipeline import register, valid_line
from tapsmith.rtl.parts.select import lookup, select
from tapsmith.rtl.stage import StageComponent


class BlockDfeComponent(StageComponent[BlockDfe]):
    """The input's part in the metrics is pipelined. The loop adds the decisions' part and compares.

    It does so for every guess at the newest decisions, and so has a clock for each that is guessed.
    A word is the symbols of one step. In words and in the history, the newest symbol is lowest.
    """

    def __init__(self, spec: BlockDfe, architecture: Architecture) -> None:
        super().__init__(spec, architecture)
        reason = lanes_obstacle(spec.name, architecture.lanes, spec.decide)
        if reason := reason or window.window_obstacle(spec, architecture):
            raise InputError(reason)
        self.guessed = window.guessed(spec, architecture)
        self.steps = Steps(window.loop_steps(spec), window.loop_clocks(spec, architecture))
        self.plan, self.lead = self._planned()
        self.latency = self.lead + self.steps.latency + 2

    def _planned(self) -> tuple[window.Window, int]:
        """The plan, and the clocks before the loop."""
        plan = window.plan_window(self.spec, self.guessed)
        return plan, plan.slopes.latency

    def elaborate(self, platform: Any) -> Module:
        m, spec = Module(), self.spec
        valid = valid_line(m, self.i.valid, self.latency)
        step = valid_line(
            m, self._window_is_full(m, valid[self.lead]), self.steps.latency + 1, "step"
        )
        bits = spec.decide * spec.modulation.bits
        words = [Signal(bits, name=f"decided{n}") for n in range(1 - -self.guessed // spec.decide)]

        slopes = compute(m, self.plan.slopes, self._window(m), "slopes")
        metrics = self._best(m, slopes, step[0], self._older(m, words, step[0], step[-2]))
        guess = Cat(words)[: self.guessed * spec.modulation.bits]
        with m.If(step[-2]):
            m.d.sync += Cat(words).eq(Cat(~select(guess, [s[:bits] for s in metrics]), *words))

        self._release(m, valid[-2], step[-1], words[0])
        m.d.comb += self.o.valid.eq(valid[-1])
        pass_inputs_on(m, self)
        return m

    @property
    def _last_lane(self) -> int:
        """Where a window ends in its beat."""
        return self.spec.lag % self.architecture.lanes

    def _window(self, m: Module) -> list[Value]:
        """The samples of a window that ends in this beat, the newest first."""
        beat = [list(symbol["values"]) for symbol in self.i.payload]
        rows = [*delay_line(m, beat, self.i.valid, self.spec.lag - self._last_lane), *beat]
        return [value for row in reversed(rows[: self.spec.block]) for value in row]

    def _window_is_full(self, m: Module, valid: Value) -> Value:
        lanes = self.architecture.lanes
        first, every = self.spec.lag // lanes, self.spec.decide // lanes
        wait = Signal(range(-1, first), init=first - 1)
        with m.If(valid):
            m.d.sync += wait.eq(Mux(wait[-1], every - 2, wait - 1))
        return valid & wait[-1]

    def _older(self, m: Module, words: Sequence[Value], enters: Value, ends: Value) -> list[Value]:
        """The words before those that are guessed, as the step that `enters` sees them."""
        count = -(-(len(self.spec.taps) - self.guessed) // self.spec.decide)
        if not count:
            return []
        # Of the words that are guessed, those whose steps are still under way are not stored yet.
        stored = Signal(range(len(words)), init=len(words) - 1)
        m.d.sync += stored.eq(stored + ends - enters)
        newest = Signal.like(words[0], name="older")
        m.d.comb += newest.eq(select(stored, words))
        return State(m, enters).history(newest, count)

    def _best(
        self, m: Module, slopes: Sequence[Value], enters: Value, older: Sequence[Value]
    ) -> list[Value]:
        """The least metric for each guess, in time for the last step."""
        plan, modulation = self.plan, self.spec.modulation
        digits, sums = self.spec.decide * modulation.rails, []
        for slope, weights in zip(slopes, plan.older.T.tolist(), strict=True):
            by_word = {age: weights[age * digits :][:digits] for age in range(len(older))}
            taps = {age: partial(self._products, w) for age, w in by_word.items() if any(w)}
            peak = (modulation.levels - 1) * sum(map(abs, weights))
            operands = transposed(State(m, enters), older, taps, 0, signed_width(-peak, peak))
            sums.append(
                self.steps.after(m, 0, total([slope, *operands]), "slope", signed(plan.width))
            )
        return least_pattern(m, self._offsets, sums, modulation.digit_bits, self.steps, 1)

    @property
    def _offsets(self) -> list[list[Value]]:
        return [[Const(n, self.plan.width) for n in row] for row in self.plan.offsets.tolist()]

    def _products(self, weights: Sequence[int], word: Value) -> list[Value]:
        modulation = self.spec.modulation
        return [
            lookup(
                word.word_select(n, modulation.digit_bits),
                [weight * digit for digit in range(modulation.levels)],
            )
            for n, weight in enumerate(weights)
        ]

    def _release(self, m: Module, valid: Value, fresh: Value, word: Value) -> None:
        """A `fresh` word joins the symbols that wait, and a beat of them goes out."""
        spec, lanes, bits = self.spec, self.architecture.lanes, self.spec.modulation.bits
        waiting = Signal((spec.decide + self._last_lane - lanes) * bits)
        symbols = (word.word_select(n, bits) for n in reversed(range(spec.decide)))
        queue = Mux(fresh, Cat(waiting[: self._last_lane * bits], *symbols), waiting)
        with m.If(valid):
            m.d.sync += waiting.eq(queue[lanes * bits :])
        beat = register(m, queue[: lanes * bits], "beat")
        m.d.comb += Cat(out.digits for out in self.o.payload).eq(beat)
