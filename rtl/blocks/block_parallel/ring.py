"""Engines that move: the loop unrolled into a ring, with one step at each column."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Value

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.blocks.block_parallel.layout import STEP_CLOCKS, Clocks
from tapsmith.model.blocks.block_parallel.spec import BlockParallel
from tapsmith.rtl.blocks.block_parallel.banks import Place
from tapsmith.rtl.blocks.dfe.step import DfeStep
from tapsmith.rtl.blocks.precoder.step import PrecoderStep
from tapsmith.rtl.feedback.state import StepState
from tapsmith.rtl.parts.elapsed import elapsed
from tapsmith.rtl.parts.pipeline import delayed, register, unshared

_STEPS: dict[str, Any] = {"dfe": DfeStep, "precoder": PrecoderStep}


class Ring:
    """An engine is only a state, which goes on to the next column with each beat.

    So no symbol leaves its column, and every wire is short.
    """

    def __init__(self, spec: BlockParallel, architecture: Architecture, clocks: Clocks) -> None:
        self.spec, self.clocks = spec, clocks
        self.latency = STEP_CLOCKS[spec.loop.name]
        self.step = _STEPS[spec.loop.name](spec.loop, architecture)

    def run(
        self, m: Module, valid: Value, columns: Sequence[Value], last: Place
    ) -> dict[str, list[Value]]:
        """Each output, column by column. `last` is the last column's, as the symbols are read."""
        field, states = self.spec.inputs["values"], []
        results: dict[str, list[Value]] = {port: [] for port in self.spec.outputs}
        for n, column in enumerate(columns):
            m.submodules[f"step{n}"] = step = Module()
            advance = unshared(step, valid[self.clocks.start - 1], "advance")
            states.append(StepState(step, advance))
            word = register(step, column, "symbol")
            values = [word.word_select(k, field.width).as_signed() for k in range(field.count)]
            for port, result in self.step.outputs(step, states[-1], values).items():
                results[port].append(result)
        for state, before in zip(states, states[-1:] + states[:-1], strict=True):
            state.follow(before)
        states[-1].clear(self._wakes(m, valid[self.clocks.write], last))
        return results

    def _wakes(self, m: Module, valid: Value, last: Place) -> Value:
        """Whether the engine that leaves the last column is still to take its first symbol.

        Every block and warm-up begins at column 0, so no other column needs a reset.
        """
        table = self.spec.timetable
        first_warm_up = last.ends_block & ~elapsed(m, valid, table.period - 1)
        first_block = last.ends_warm_up & ~elapsed(m, valid, table.warm_up)
        wakes = valid & (first_warm_up | first_block)
        return delayed(m, wakes, self.clocks.start - self.clocks.write, "wakes")
