"""The stream handshake of a whole core: its ports, its credits and its queue."""

from typing import Any

import z3

from tapsmith.rtl.top import Bus, Top
from tapsmith.sim.prove.circuit import Circuit
from tapsmith.sim.prove.induction import induct
from tapsmith.sim.prove.latency import ARRIVES, TAKEN, pipeline_clocks
from tapsmith.sim.prove.machine import Machine
from tapsmith.sim.prove.stand_ins import AnyRate, Immediate, OneForOne
from tapsmith.sim.prove.terms import Deadline, Term, bit, fresh, joined, part, resized

_DEPTH = 4  # a credit takes three clocks to reach `ready`


def prove_handshake(netlist: Any, top: Top, deadline: Deadline) -> int:
    """Each beat in reaches the stages, and each of theirs goes out, in order and unchanged."""
    circuit = Circuit(netlist)
    machine, architecture = Machine(circuit), top.core.architecture
    outputs = {port: bus for port, bus in top.buses.items() if port.startswith("m_")}
    depth = circuit.memory(f"core.fifo.{outputs['m_axis_tdata'].name}_queue").depth
    width = depth.bit_length() + 3

    taken = circuit[TAKEN] == 1
    written = {
        field: circuit.memory(f"core.fifo.{field}_queue").written
        for field in [*(bus.name for bus in outputs.values()), *["last"] * architecture.tlast]
    }
    is_steady = top.core.assembly.paces.is_steady
    stages: Immediate | OneForOne | AnyRate
    if is_steady and not pipeline_clocks(top):
        stages = Immediate(taken, width)
        given = {field: circuit[nets] for field, nets in written.items()}
    else:
        stages = (OneForOne if is_steady else AnyRate)(machine, top, taken, width)
        circuit.cut(ARRIVES, bit(stages.arrives))
        given = {field: circuit.cut(nets) for field, nets in written.items()}
    ready, valid = circuit["s_axis_tready"] == 1, circuit["m_axis_tvalid"] == 1
    offered, framing = circuit["s_axis_tvalid"] == 1, []
    if top.core.assembly.paces.frame:  # the slots that it adds count as beats in
        added, room = circuit["core.added"] == 1, circuit["core.room"] == 1
        framing = [("a beat is lost in an added slot", ready == z3.And(room, z3.Not(added)))]
        offered, ready = z3.Or(offered, added), room
    enters = z3.And(offered, ready)
    leaves = z3.And(valid, circuit["m_axis_tready"] == 1)
    beats = _Queue(machine, "fifo", given, stages.arrives, leaves, width)

    wait = fresh("wait", architecture.clocks_per_symbol.bit_length() + 3)
    waiting = wait - bit(wait != 0, wait.size())
    machine.drive(wait, z3.If(enters, architecture.clocks_per_symbol - 1, waiting))
    idle = z3.And(z3.Not(enters), z3.Not(taken), stages.empty, beats.count == 0, wait == 0)
    sample = machine.delayed(_values(circuit["s_axis_tdata"], top.buses["s_axis_tdata"]), 1)[-1]
    shown = joined(circuit[port] for port in [*outputs, *["m_axis_tlast"] * architecture.tlast])
    stalled = machine.was(z3.And(valid, z3.Not(leaves)))
    goals = [
        *framing,
        ("a beat is lost or added at the input", taken == machine.was(enters)),
        ("a beat is changed at the input", z3.Implies(taken, circuit["core.beat"] == sample)),
        ("beats are taken too close together", z3.Implies(ready, wait == 0)),
        ("a beat is lost in a full queue", z3.ULE(beats.entries, depth)),
        ("a beat is repeated or made up", z3.Implies(valid, beats.count != 0)),
        *(
            ("a beat is lost, changed or out of order", beats.shows(bus.name, valid, values))
            for port, bus in outputs.items()
            for values in [_values(circuit[port], bus)]
        ),
        (
            "the output changes while it is stalled",
            z3.Implies(stalled, z3.And(valid, shown == machine.delayed(shown, 1)[-1])),
        ),
        (
            "a beat is stuck in the queue",
            z3.Implies(machine.was(z3.And(beats.count != 0, z3.Not(valid))), valid),
        ),
        (
            "an empty core takes no beat",
            z3.Implies(machine.was(z3.And(idle, machine.was(idle))), ready),
        ),
    ]

    credits, out = circuit["core.credits"], stages.credited + beats.entries
    out += resized(circuit["core.fifo.freed"], width, signed=False)
    guesses = [*beats.invariants, *stages.invariants(out, ready, depth)]
    guesses += [
        z3.ULT(wait, architecture.clocks_per_symbol),
        z3.Implies(taken, wait == architecture.clocks_per_symbol - 1),
        z3.Implies(machine.was(idle), out == 0),
    ]
    if (full := machine.after_reset(credits)) is not None:
        guesses.append(resized(credits, width) + out == resized(full, width))
    for name in circuit.names(r"core\.rest"):
        rest = resized(circuit[name], wait.size())
        guesses.append(z3.And(rest >= -1, z3.If(wait == 0, rest == -1, wait == rest + 2)))
    guesses += [z3.Implies(circuit[n] == 1, wait != 0) for n in circuit.names(r"core\.stretched")]
    if architecture.tlast:
        mark = machine.delayed(circuit["s_axis_tlast"], 1)[-1]
        goals.append(
            ("TLAST is changed at the input", z3.Implies(taken, circuit["core.mark"] == mark))
        )
        goals.append(("TLAST leaves its beat", beats.shows("last", valid, circuit["m_axis_tlast"])))
    phase = min(depth * min(architecture.clocks_per_symbol, 2) + 8, 100)
    return induct(machine, goals, guesses, _DEPTH, deadline, phase)


class _Queue:
    """Follows one entry through a `Fifo`. The solver chooses which, so it stands for all."""

    def __init__(
        self, machine: Machine, name: str, data: dict[str, Term], put: Term, get: Term, width: int
    ) -> None:
        circuit, path = machine.circuit, f"core.{name}"
        self.count = machine.counter(width, up=put, down=get)
        # The followed entry's place in the line, from 1, or 0 while none is followed.
        self._place = place = fresh("place", width)
        chosen = z3.And(put, place == 0, z3.BitVec(f"follow_{name}", 1) == 1)
        moved = z3.If(chosen, self.count + 1, place)
        machine.drive(place, moved - bit(z3.And(get, moved != 0), width))

        self.valid = circuit[f"{path}.o__valid"] == 1
        self.entries = resized(circuit[f"{path}.behind"], width) + 1
        self.invariants = [self.count == self.entries + bit(self.valid, width)]
        self.invariants.append(z3.ULE(place, self.count))
        copies = circuit.names(rf"core\.{name}\.valid_copy")
        self.invariants += [circuit[copy] == bit(self.valid) for copy in copies]
        self._values = {field: fresh(field, value.size()) for field, value in data.items()}
        for field, kept in self._values.items():
            machine.drive(kept, z3.If(chosen, data[field], kept))
            memory = circuit.memory(f"{path}.{field}_queue")
            head, tail = circuit[memory.read_address], circuit[memory.write_address]
            stored = memory.words[head + resized(place - 1 - bit(self.valid, width), head.size())]
            found = z3.If(z3.And(self.valid, place == 1), circuit[f"{path}.oldest_{field}"], stored)
            self.invariants += [
                z3.ULE(self.entries, memory.depth),
                tail == head + resized(self.entries, head.size()),
                z3.Implies(place != 0, found == kept),
            ]

    def shows(self, field: str, valid: Term, value: Term) -> Term:
        """When the followed entry's turn comes, `value` is what went in."""
        return z3.Implies(z3.And(valid, self._place == 1), value == self._values[field])


def _values(port: Term, bus: Bus) -> Term:
    """A port without its padding."""
    return joined(
        part(port, bus.start(lane, column), bus.field.width)
        for lane in range(bus.lanes)
        for column in range(bus.field.count)
    )
