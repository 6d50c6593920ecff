"""What a core has beside its blocks: the stream's ends, the registers, and the waiting signals."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.block import Layout
from tapsmith.model.base.chain import Chain
from tapsmith.model.base.cost import DSP_NS, Terms
from tapsmith.model.base.family import Family
from tapsmith.model.base.memory import Memory
from tapsmith.model.base.wires import INPUT, SHADOW, Source, Wires
from tapsmith.model.datapath.clocks import (
    FETCH_CLOCKS,
    TABULATED_BITS,
    ring_address_bits,
    waits_in_ring,
)
from tapsmith.model.datapath.multiplier_cost import (
    ADDER_LUTS,
    MUX_LUTS,
    Multipliers,
)
from tapsmith.model.hardware.loop_lanes import delay_in_beats
from tapsmith.model.hardware.queue import CONTROL_CLOCKS, queue_depth
from tapsmith.model.hardware.schedule import Paces, Schedule

_BUS_LUTS, _BUS_FLIP_FLOPS = 400, 560
"""Of the bus, the commits, and the counts of beats and symbols."""
_RELAY = 0.55
"""The LUTs, and the flip-flops, for each bit that firmware can read."""
_COUNTER_LUTS, _COUNTER_FLIP_FLOPS = 230, 350
"""Of a receiver's sums of errors and of clipped samples."""


@dataclass
class Part:
    """The terms of a block, or of a part of the core."""

    luts: Terms = field(default_factory=dict)
    flip_flops: Terms = field(default_factory=dict)
    period_ns: Terms = field(default_factory=dict)
    dsps: int = 0
    memories: list[Memory] = field(default_factory=list)
    wire_share: float = 1


def core_parts(wires: Wires, paces: Paces, schedule: Schedule, family: Family) -> Iterator[Part]:
    chain, architecture = wires.chain, paces.behind[INPUT]
    latency = schedule.ready(chain.last)
    if architecture.taps != "fixed":
        latency += CONTROL_CLOCKS
        yield _registers(chain, architecture)
        if chain.slicer:
            yield _counters(chain, paces.architectures[chain.slicer], family)
    yield _stream(chain, architecture, queue_depth(paces, latency))
    yield from _carried(wires, paces, schedule, family)
    for loop in chain.loops:
        yield from _recalled(loop, wires, paces, schedule, family)


def _stream(chain: Chain, architecture: Architecture, depth: int) -> Part:
    """The handshake, and the queue, which has a memory for each field."""
    bits_in = architecture.lanes * sum(_widths(chain.inputs))
    fields = [chain.output_lanes(architecture) * bits for bits in _widths(chain.outputs)]
    return Part(
        luts={"handshake": 60, "queue": 2 * sum(fields)},
        flip_flops={"handshake": 50, "ports": bits_in + sum(fields)},
        period_ns={"handshake": 4.0},
        memories=[Memory(bits, depth) for bits in fields + [1] * architecture.tlast],
    )


def _registers(chain: Chain, architecture: Architecture) -> Part:
    """Firmware reads the shadow taps and the active ones. A loop keeps those that it adapts."""
    banks = {name: bank.field.bits for name, bank in chain.banks.items()}
    active = sum(bits for name, bits in banks.items() if not chain.writer(name, "taps"))
    declared = sum(each.bits for block in chain.blocks.values() for each in block.registers())
    words, read = len(chain.words), 2 * sum(banks.values()) + declared
    waiting = CONTROL_CLOCKS * architecture.lanes * sum(_widths(chain.inputs))
    return Part(
        luts={"registers": _BUS_LUTS + 4 * words + _RELAY * read},
        flip_flops={
            "registers": _BUS_FLIP_FLOPS + words + _RELAY * read + waiting,
            "taps": sum(banks.values()) + active,
        },
        period_ns={"registers": 5.0},
    )


def _counters(chain: Chain, architecture: Architecture, family: Family) -> Part:
    """The slicer's error is squared in every lane."""
    slicer, dsp = chain.stages[str(chain.slicer)], architecture.multipliers == "dsp"
    count, bits = architecture.lanes * slicer.outputs["soft"].count, slicer.error_width
    tables = 0 if dsp or bits > TABULATED_BITS else count
    squares = Multipliers(count - tables, bits, bits, dsp, far=True)
    sums = (3 * count - 2) * bits
    logic = _COUNTER_LUTS + squares.luts + tables * 4 * bits + ADDER_LUTS * sums
    return Part(
        luts={"counters": family.lut_scale * logic},
        flip_flops={"counters": _COUNTER_FLIP_FLOPS + squares.flip_flops + sums},
        period_ns={"squares": DSP_NS * squares.dsp},
        dsps=squares.dsps(family),
    )


def _carried(wires: Wires, paces: Paces, schedule: Schedule, family: Family) -> Iterator[Part]:
    """The signals that wait for a later clock of their own beat."""
    waits: dict[tuple[Source, int], str] = {}
    for name, into in wires.into.items():
        for port, (source, delay) in into.items():
            if not delay and source.port != SHADOW:
                clock = schedule.starts[name] + schedule.timings[name].reads.get(port, 0)
                waits[source, clock - schedule.clock_of(source)] = name
    for (source, clocks), reader in waits.items():
        signal, own = wires.fields[source], paces.architectures[reader]
        lanes = len(paces.loop_lanes.get(reader, range(1 if signal.held else own.lanes)))
        bits, spacing = lanes * signal.bits, own.clocks_per_symbol
        if signal.held:
            yield Part(flip_flops={"delay lines": bits * clocks})
        elif waits_in_ring(bits, clocks, spacing):
            yield _ring(bits, ring_address_bits(clocks - FETCH_CLOCKS, spacing, 0), family)
        elif clocks:  # one register holds it until the next beat
            yield Part(flip_flops={"delay lines": bits * (1 + max(clocks - spacing, 0))})


def _recalled(
    loop: str, wires: Wires, paces: Paces, schedule: Schedule, family: Family
) -> Iterator[Part]:
    """What a loop reads from earlier symbols. Signals that are ready together share a ring."""
    block, delay = wires.chain[loop], wires.chain.loops[loop].delay
    lanes, widths = wires.chain.every, Counter[int]()
    for port, wire in wires.into[loop].items():
        if wire.delay:
            signal = block.inputs[port]
            widths[schedule.clock_of(wire.source)] += signal.bits * min(signal.past + 1, lanes)
            yield Part(flip_flops={"windows": signal.bits * signal.past})
    read, beats = schedule.starts[loop] - FETCH_CLOCKS, delay_in_beats(delay, lanes)
    spacing = paces.architectures[loop].clocks_per_symbol
    for written, bits in widths.items():
        yield _ring(bits, ring_address_bits(read - written, spacing, beats), family)


def _ring(bits: int, address_bits: int, family: Family) -> Part:
    """A memory, its two addresses and its output."""
    memory = Memory(bits, 1 << address_bits)
    luts: float = 2 * address_bits
    flip_flops = 2 * address_bits + bits
    if not family.block_rams(memory):
        flip_flops += bits
        if family.lut_ram:
            luts += family.lut_ram.luts * family.lut_ram.cheapest(memory)[1]
        else:
            luts += MUX_LUTS * bits * memory.depth
            flip_flops += bits * memory.depth
    return Part({"rings": luts}, {"rings": flip_flops}, memories=[memory])


def _widths(layout: Layout) -> list[int]:
    return [each.bits for name, each in layout.items() if name != "soft"]
