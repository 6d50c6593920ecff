"""A serial loop that runs on long blocks side by side, each after a warm-up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tapsmith.model.base.bank import Bank
from tapsmith.model.base.block import Layout, Signals
from tapsmith.model.base.format import Format
from tapsmith.model.base.register import Register, status
from tapsmith.model.base.stage import ONE_FOR_ONE, Log, Stage
from tapsmith.model.blocks.block_parallel.timetable import Timetable
from tapsmith.model.common.arrays import Codes
from tapsmith.model.common.errors import InputError

MISS_BITS = 32


@dataclass
class _State:
    engines: list[Any]
    """The loop's own state, in each."""
    loops: list[Stage]
    """With the taps that each took for its present block."""
    inputs: Signals
    """The newest, as far back as an engine may be."""
    results: Signals
    """From `seam` symbols before the next one to go out."""
    rehearsed: Codes
    """What the warm-ups gave for those symbols."""
    symbols: int = 0
    finished: int = 0
    """Blocks."""
    misses: int = 0


@dataclass(frozen=True)
class _LoopBank(Bank):
    """The loop's taps, which all the engines share."""

    owner: Any = field(default=None, compare=False)

    def loaded(self, words: Sequence[int] | Codes, **changes: Any) -> Any:
        return replace(self.owner, loop=super().loaded(words, **changes))


@dataclass(frozen=True, kw_only=True)
class BlockParallel(Stage):
    """What `loop` gives, `timetable.lag` symbols later and after zeros, if no block misses.

    No engine is cleared between its blocks: the warm-up has to make it forget the last. A block
    *misses* if its warm-up ends on other outputs than the block before it does. An engine takes new
    taps as it begins a warm-up, so a commit at a block's first beat applies from that block on.
    """

    name = "block-parallel"

    loop: Stage
    timetable: Timetable

    def __post_init__(self) -> None:
        loop = self.loop
        if loop.rate != ONE_FOR_ONE or loop.registers() or loop.counts_from_reset or not loop.bank:
            raise InputError(f"the {loop.name} stage is no loop that can run on blocks")
        if self.timetable.warm_up < self.seam:
            raise InputError(f"the warm-up must be at least the loop's {self.seam} taps")

    def __getattr__(self, name: str) -> Any:
        """A detector's modulation and thresholds are the loop's."""
        if name in ("modulation", "thresholds"):
            return getattr(self.loop, name)
        raise AttributeError(name)

    @property
    def decides(self) -> bool:  # type: ignore[override]
        return self.loop.decides

    @property
    def sends_levels(self) -> bool:  # type: ignore[override]
        return self.loop.sends_levels

    @property
    def error_width(self) -> int:
        return self.loop.error_width

    @property
    def inputs(self) -> Layout:
        return self.loop.inputs

    @property
    def outputs(self) -> Layout:
        return self.loop.outputs

    @property
    def controls(self) -> Layout:
        return {port: each for port, each in self.loop.controls.items() if port == "taps"}

    @property
    def formats(self) -> dict[str, Format]:
        return self.loop.formats

    @property
    def bank(self) -> Bank:
        own = self.loop.bank
        assert own
        return _LoopBank(own.stage, own.name, own.rails, own.has_branches, own.reloadable, self)

    @property
    def lag(self) -> int:
        return self.timetable.lag + self.loop.lag

    @property
    def serial(self) -> Stage:
        return self.loop

    @property
    def seam(self) -> int:
        """How many outputs are compared at the end of a warm-up."""
        return seam_of(self.loop)

    @property
    def compared(self) -> str:
        return compared_of(self.loop)

    def registers(self) -> list[Register]:
        meaning = "Blocks since reset whose warm-up did not merge with the block before."
        return [status("misses", MISS_BITS, meaning)]

    def reset(self) -> _State:
        table = self.timetable
        results = _zeros(self.outputs, self.seam + table.lag)
        return _State(
            engines=[self.loop.reset() for _ in range(table.engines)],
            loops=[self.loop] * table.engines,
            inputs=_zeros(self.inputs, table.lag + 2 * table.period),
            results=results,
            rehearsed=results[self.compared].copy(),
        )

    def process(self, signals: Signals, state: _State, log: Log) -> Signals:
        table, count = self.timetable, len(signals["values"])
        inputs = {port: np.concatenate([old, signals[port]]) for port, old in state.inputs.items()}
        results = {port: _longer(old, count) for port, old in state.results.items()}
        rehearsed = _longer(state.rehearsed, count)
        first_input = state.symbols - len(state.inputs["values"])
        first_result = state.symbols - table.lag - self.seam
        first, end = state.symbols // table.lanes, (state.symbols + count) // table.lanes
        own = Log()
        for engine, loop, beats in self._work(state, first, end):
            symbols, steps = table.place(engine, beats)
            taken = {port: rows.take(symbols - first_input, 0) for port, rows in inputs.items()}
            found, kept = loop.process(taken, state.engines[engine], own), steps >= 0
            for port, rows in results.items():
                rows[symbols[kept] - first_result] = found[port][kept]
            last = ~kept & (steps >= -self.seam)
            rehearsed[symbols[last] - first_result] = found[self.compared][last]
        self._count_misses(state, end, results[self.compared] != rehearsed, first_result)

        state.symbols += count
        state.inputs = {port: rows[count:].copy() for port, rows in inputs.items()}
        state.results = {port: rows[count:].copy() for port, rows in results.items()}
        state.rehearsed = rehearsed[count:]
        outputs = {port: rows[self.seam :][:count] for port, rows in results.items()}
        log.overflows += own.overflows
        for node, port in self.node_ports.items():
            log.note(node, outputs[port])
        return outputs

    def _work(self, state: _State, first: int, end: int) -> Iterator[tuple[int, Stage, Codes]]:
        """Each engine's beats from `first` up to `end`, under each set of taps."""
        table = self.timetable
        for engine, held in enumerate(state.loops):
            beats = np.arange(max(first, table.wakes(engine)), end)
            parts = [(held, beats)]
            begins = first + (table.begins(engine) - first) % table.period
            if held is not self.loop and begins < end:
                state.loops[engine] = self.loop
                parts = [(held, beats[beats < begins]), (self.loop, beats[beats >= begins])]
            yield from ((engine, loop, some) for loop, some in parts if len(some))

    def _count_misses(self, state: _State, beats: int, differs: Codes, first: int) -> None:
        """Of the blocks that have ended since the last run. Row 0 is the symbol `first`."""
        table = self.timetable
        blocks = np.arange(state.finished, beats // table.stagger)
        ends = (blocks[table.begins(blocks) + table.period <= beats] + 1) * table.block - first
        seams = differs[ends[:, None] - 1 - np.arange(self.seam)]
        state.misses = (state.misses + int(seams.any(axis=(1, 2)).sum())) % (1 << MISS_BITS)
        state.finished += len(ends)


def seam_of(loop: Stage) -> int:
    """A feedback loop's whole state is that many of its last outputs."""
    assert loop.bank
    return loop.bank.shape[1]


def compared_of(loop: Stage) -> str:
    """The output that a loop feeds back."""
    return next(iter(loop.outputs))


def _zeros(layout: Layout, rows: int) -> Signals:
    return {port: np.zeros((rows, each.count), np.int32) for port, each in layout.items()}


def _longer(rows: Codes, count: int) -> Codes:
    return np.concatenate([rows, np.zeros((count, rows.shape[1]), rows.dtype)])
