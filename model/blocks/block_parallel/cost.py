"""The cost of a loop on blocks."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from tapsmith.model.base.cost import BlockCost, Terms
from tapsmith.model.base.memory import Memory
from tapsmith.model.base.timing import Timing
from tapsmith.model.blocks import block_cost
from tapsmith.model.blocks.block_parallel.layout import STEP_CLOCKS, Banks, Clocks
from tapsmith.model.blocks.block_parallel.spec import MISS_BITS, BlockParallel
from tapsmith.model.datapath.multiplier_cost import MUX_FLIP_FLOPS, MUX_LUTS

_MUX_NS = 3.0
_STEP_WIRE_SHARE = 0.8  # measured on 16 to 100 lanes: a step has wires only to its neighbours
_ENGINE_CONTROL = 6  # LUTs or flip-flops that wake an engine


class BlockParallelCost(BlockCost[BlockParallel]):
    """The memories and rotations. The engines are its `copies`."""

    _loaded = False

    def luts(self) -> Terms:
        table, bits = self.spec.timetable, sum(banks.bits for banks in self._banks)
        terms = {
            "rotations": table.engines * bits * self._clocks.rotation,
            "gearboxes": MUX_LUTS * table.engines * bits * table.ratio * (table.ratio > 1),
            "control": _ENGINE_CONTROL * table.engines + 12 * self._address_bits,
            "seams": self._seam_bits / 2 + MISS_BITS * bool(self._seam_bits),
            "memories": sum(map(self._luts_in, self.memories())),
        }
        return {name: self.family.lut_scale * amount for name, amount in terms.items()}

    def flip_flops(self) -> Terms:
        table, bits = self.spec.timetable, sum(banks.bits for banks in self._banks)
        each = 2 + MUX_FLIP_FLOPS * table.ratio
        return {
            "words": table.engines * sum(b.bits * (each + b.sharing / 2) for b in self._banks),
            "rotations": table.engines * bits * self._clocks.rotation,
            "addresses": table.engines * (self._address_bits + _ENGINE_CONTROL),
            "seams": 2 * self._seam_bits,
            "taps": table.engines * self.spec.bank.field.bits * self._loaded,
        }

    def period_ns(self) -> Terms:
        return {"memories": max(_MUX_NS, self.family.block_ram_ns * bool(self.brams()))}

    def timing(self) -> Timing:
        clocks = self._clocks
        own = Timing(STEP_CLOCKS[self.spec.loop.name]) if clocks.is_ring else self._engine.timing()
        reads = {"taps": clocks.start + own.reads.get("taps", 0) - 1} if self._loaded else {}
        return Timing(clocks.start + own.latency + clocks.after, reads)

    def memories(self) -> list[Memory]:
        return [memory for banks in self._banks for memory in banks.memories]

    def copies(self) -> list[tuple[int, BlockCost[Any]]]:
        return [(self.spec.timetable.engines, self._engine)]

    def with_variable_taps(self) -> BlockCost[Any]:
        return _LoadedCost(self.spec, self.architecture, self.family)

    def obstacle(self) -> str | None:
        if self.architecture.lanes != (lanes := self.spec.timetable.lanes):
            return f"these blocks were designed for {lanes} lanes"
        return self._engine.obstacle()

    def ways_to_shrink(self) -> list[str]:
        return self._engine.ways_to_shrink()

    def ways_to_save_memory(self) -> list[str]:
        return ["shorten the warm-up with equalizer.feedback_limit"]

    @cached_property
    def _clocks(self) -> Clocks:
        return Clocks.of(self.spec, self.architecture)

    @cached_property
    def _engine(self) -> BlockCost[Any]:
        one_lane = replace(self.architecture, lanes=1)
        if self._clocks.is_ring:
            step = block_cost(self.spec.loop, replace(one_lane, speculation=0), self.family)
            step.wire_share = _STEP_WIRE_SHARE
            return step
        cost = block_cost(self.spec.loop, one_lane, self.family)
        return cost.with_variable_taps() if self._loaded else cost

    @cached_property
    def _banks(self) -> list[Banks]:
        """Soft values count as left open, unless the registers sum their errors."""
        spec, table = self.spec, self.spec.timetable
        return [Banks(table, spec.inputs["values"].bits, table.input_rows)] + [
            Banks(table, field.bits, table.output_rows)
            for port, field in spec.outputs.items()
            if port != "soft" or self.architecture.taps != "fixed"
        ]

    def _luts_in(self, memory: Memory) -> float:
        if self.family.block_rams(memory):
            return 0
        if ram := self.family.lut_ram:
            return ram.luts * ram.cheapest(memory)[1] + MUX_LUTS * memory.width * memory.depth / 16
        return (1 + MUX_LUTS) * memory.width * memory.depth

    @property
    def _address_bits(self) -> int:
        """That go round with an engine, on both sides."""
        table = self.spec.timetable
        return (table.input_rows * table.output_rows * table.stagger**2).bit_length()

    @property
    def _seam_bits(self) -> int:
        spec = self.spec
        bits = spec.timetable.engines * spec.seam * spec.outputs[spec.compared].bits
        return bits * (self.architecture.taps != "fixed")


class _LoadedCost(BlockParallelCost):
    _loaded = True
