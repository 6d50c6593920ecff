"""A decision loop's hardware against the serial loop, which takes one symbol at a time."""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any

import z3

from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.model.blocks.dfe.speculation import (
    SOFT_CLOCKS,
    live_taps,
    older_groups,
    speculation_depth,
)
from tapsmith.rtl.blocks.dfe.decision import Decision
from tapsmith.rtl.stage import LoadedComponent, StageComponent
from tapsmith.sim.prove.circuit import Circuit
from tapsmith.sim.prove.induction import induct
from tapsmith.sim.prove.machine import Machine
from tapsmith.sim.prove.serial import decide, exact_sum, feedback, partial_sum, plus
from tapsmith.sim.prove.stage import stage_circuit
from tapsmith.sim.prove.terms import (
    Deadline,
    Term,
    fresh,
    joined,
    part,
    resized,
)

_TABLE_CLOCKS = 2  # for variable taps to reach their tables; a core's first beat comes later


def speculated(component: StageComponent[Any]) -> int:
    """How many of the newest taps the hardware tries every state of."""
    spec = component.bank.fullest() if isinstance(component, LoadedComponent) else component.spec
    return speculation_depth(spec, component.architecture)


def prove_loop(netlist: Any, component: StageComponent[Any], spec: Dfe, deadline: Deadline) -> int:
    """Every decision and soft value is the serial loop's, whatever the gaps between beats."""
    circuit, values = stage_circuit(netlist, component, spec)
    machine, latency, bits = Machine(circuit), component.latency, spec.modulation.bits
    early = _TABLE_CLOCKS * isinstance(component, LoadedComponent)
    offered = z3.BitVec("offered", 1) & machine.delayed(z3.BitVecVal(1, 1), early)[-1]
    beat, _ = machine.spaced(offered == 1, component.architecture.clocks_per_symbol)
    valid = machine.delayed(circuit.cut("i__valid", beat), latency)

    history = fresh("history", (len(spec.taps) + 1) * bits)
    histories = machine.delayed(history, latency)
    past, rails, depth = _symbols(history, bits), spec.modulation.rails, speculated(component)
    guesses = [*_histories(circuit, histories, bits, depth), *_sums(machine, spec, past)]
    guesses += [*_counts(circuit, valid), *_looked_up(machine, spec, histories)]
    guesses += _running_sums(machine, spec, values, past, valid)
    goals = [("a beat is lost or added", circuit["o__valid"] == valid[-1])]
    for lane in range(component.architecture.lanes):
        inputs = enumerate(values[lane * rails :][:rails])
        partials = [partial_sum(spec, rail, value, past, depth) for rail, value in inputs]
        symbol, _ = decide(spec, partials, past[:depth])

        # The operands of the soft values travel beside the hardware's, so as to be compared.
        lines = [machine.delayed(partial, latency) for partial in partials]
        before = machine.delayed(joined(past), latency) if lane else histories
        for rail, line in enumerate(lines):
            guesses += _partials(circuit, spec, rail, depth, line, valid)
            exact = exact_sum(spec, rail, line[-2], _symbols(before[-2], bits)[:depth])
            guesses += (
                _holds(circuit[n], exact, valid[-2]) for n in circuit.names(r"stage\.exact")
            )
        _, soft = decide(spec, [line[-1] for line in lines], _symbols(before[-1], bits)[:depth])

        low = lane * (bits + soft.size())
        for name, wanted in (
            ("decision", machine.delayed(symbol, latency)[-1]),
            ("soft value", soft),
        ):
            found = part(circuit["o__payload"], low, wanted.size())
            fault = f"a {name} in lane {lane} is not the serial loop's"
            goals.append((fault, _holds(found, wanted, valid[-1])))
            low += wanted.size()
        past = [symbol, *past[:-1]]
    machine.drive(history, z3.If(beat == 1, joined(past), history))
    return induct(machine, goals, guesses, latency + early + 1, deadline)


def _symbols(history: Term, bits: int) -> list[Term]:
    return [part(history, low, bits) for low in range(0, history.size(), bits)]


def _holds(word: Term, value: Term, valid: Term, constant: int = 0) -> Term:
    """With a beat, `word` is the integer `value + constant`."""
    width = max(word.size(), value.size()) + bool(constant)
    return z3.Implies(valid == 1, resized(word, width) == resized(value, width) + constant)


def _histories(circuit: Circuit, histories: list[Term], bits: int, depth: int) -> Iterator[Term]:
    """A register of decisions holds some of the serial loop's, as they were some clocks ago."""
    for name in circuit.names(r"stage\.(decided|state)"):
        word = circuit[name]
        yield from (word == resized(history, word.size()) for history in histories)
    for name in circuit.names(r"stage\.past_\d+"):
        # The transposed form keeps them for its input, and the direct form for its slicer.
        for history, age in (histories[0], depth), (histories[-1 - SOFT_CLOCKS], 0):
            for symbol in _symbols(history, bits)[age + _number(name) :][:1]:
                yield circuit[name] == symbol


def _sums(machine: Machine, spec: Dfe, past: list[Term]) -> Iterator[Term]:
    """A register of the transposed form holds the oldest taps' sum for a beat yet to come."""
    names = machine.circuit.names(r"stage\.older_than_\d+")
    ages = sorted({_number(name) for name in names})
    taps = live_taps(spec)[len(live_taps(spec)) - len(ages) :]
    for name in names:
        word, early = machine.circuit[name], ages.index(_number(name))
        if (start := machine.after_reset(word)) is None:
            continue
        for rail in range(spec.modulation.rails):
            older = feedback(spec, rail, {tap: past[tap - early] for tap in taps[early:]})
            yield word == start + resized(older, word.size())


def _looked_up(machine: Machine, spec: Dfe, histories: list[Term]) -> Iterator[Term]:
    """With an adder for each state, each clock holds what its next beat will need."""
    circuit, slices_at = machine.circuit, len(histories) - 2 - SOFT_CLOCKS
    pasts = [_symbols(history, spec.modulation.bits) for history in histories]
    for name in circuit.names(r"stage\.newest"):
        yield circuit[name] == pasts[slices_at][0]
    for name in circuit.names(r"stage\.at_\d+_age_\d+_plus_\d+"):
        clock, age, older = map(int, re.findall(r"\d+", name)[:3])
        yield circuit[name] == pasts[clock][age + older]
    for name in circuit.names(r"stage\.products_at_\d+"):
        word, clock = circuit[name], _number(name)
        symbols = {tap: pasts[clock][tap] for tap in [[1], *older_groups(spec)][slices_at - clock]}
        if (start := machine.after_reset(word)) is not None:
            for rail in range(spec.modulation.rails):
                yield word == start + resized(feedback(spec, rail, symbols), word.size())


def _running_sums(
    machine: Machine, spec: Dfe, values: list[Term], past: list[Term], valid: list[Term]
) -> Iterator[Term]:
    """Ahead of the states' adders, each clock adds one more group of taps to the input."""
    circuit, constants = machine.circuit, Decision(spec, 2).constant
    clipped = [circuit[name] for name in circuit.names(r"stage\.clipped")]
    for name, rail in product(circuit.names(r"stage\.sum_at_\d+"), range(len(constants))):
        clock = _number(name)
        youngest = older_groups(spec)[bool(clipped) - clock][0]
        value = z3.BitVecVal(0, 1) if clipped else values[rail]
        older = machine.delayed(partial_sum(spec, rail, value, past, youngest), clock)[-1]
        inputs = [machine.delayed(each, clock - 1)[-1] for each in clipped]
        for total in [plus(each, older) for each in inputs] or [older]:
            yield _holds(circuit[name], total, valid[clock], constants[rail])


def _partials(
    circuit: Circuit, spec: Dfe, rail: int, depth: int, line: list[Term], valid: list[Term]
) -> Iterator[Term]:
    """The sum before speculation is the serial loop's, and one of two constants."""
    constants = {Decision(spec, depth).constant[rail], -int(spec.table[depth:, :, 0, rail].sum())}
    for name, constant in product(circuit.names(r"stage\.partial_d\d+"), constants):
        for partial, beat in zip(line, valid, strict=True):
            yield _holds(circuit[name], partial, beat, constant)


def _counts(circuit: Circuit, valid: list[Term]) -> Iterator[Term]:
    """The direct form counts the beats between a clock of its pipeline and the loop."""
    for name in circuit.names(r"stage\.ahead_\d+"):
        word, count = circuit[name], 0
        for beat in valid[_number(name) :]:
            count += resized(beat, word.size(), signed=False)
            yield word == count


def _number(name: str) -> int:
    return int(re.findall(r"\d+", name)[0])
