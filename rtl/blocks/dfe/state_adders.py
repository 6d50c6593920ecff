"""A decision loop for one lane, in which each value of the newest decision has its own adder."""

from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.format import signed_width
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.model.blocks.dfe.speculation import input_clip, older_groups, spacing_bits
from tapsmith.model.common.arrays import Codes
from tapsmith.rtl.blocks.dfe.clipping import ClippedInput
from tapsmith.rtl.blocks.dfe.decision import Decision, digit_of
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.parts.narrow import resize
from tapsmith.rtl.parts.pipeline import delayed, kept_wire, register
from tapsmith.rtl.parts.select import lookup

_Words = dict[int, Value]
"""Past decisions by their age, for the beat at one clock. All but the youngest are registers."""


class StateAdders:
    """Every product comes from a register, so no clock has more than an adder and one LUT.

    A beat first meets the older taps, a group in each clock. Then each state adds the two newest
    taps and slices. The loop chooses among those results, and looks up the next products.

    The decisions and products of each clock move only with a beat there. So they always hold what
    the next beat will need, however long the gap before it.
    """

    def __init__(self, spec: Dfe, architecture: Architecture) -> None:
        self.decision = Decision(spec, 2, input_clip(spec, architecture))
        self.groups = older_groups(spec)
        self.latency = bool(self.decision.clip) + len(self.groups) + 1
        """Clocks until a symbol is decided."""

    def decide(self, m: Module, valid: Value, beat: Any) -> list[tuple[Value, list[Value], Value]]:
        """As `Speculation.decide`."""
        decision, clock = self.decision, self.latency - 1
        symbol = Signal(decision.spec.modulation.bits, name="newest")
        needed = self.groups[0][0] if self.groups else 0
        words = _history(m, valid, clock, symbol, 0, max(needed, 3))
        given = ClippedInput(m, decision, beat[0]["values"])
        sums = given.values
        older = self._older_products(m, valid, words)
        for at, products in enumerate(reversed(older), self.latency - len(older)):
            sums = [
                register(m, resize(value + product, decision.widths(rail)[1]), f"sum_at_{at}")
                for rail, (value, product) in enumerate(zip(sums, products, strict=True))
            ]
        state = State(m, valid[clock])
        candidates = [
            Cat(self._digit(state, symbol, guess, *each) for each in enumerate(sums))
            for guess in range(decision.spec.modulation.size)
        ]
        m.d.comb += symbol.eq(_chosen(m, words[1], candidates))
        sums = [delayed(m, value, 1, "partial") for value in sums]
        return [(symbol, given.restored(sums, len(self.groups) + 1), Cat(words[1], words[2]))]

    def _older_products(self, m: Module, valid: Value, words: _Words) -> list[list[Value]]:
        """By group, the youngest first, and by component. `words` are those at the slicers."""
        decision, products = self.decision, list[list[Value]]()
        for n, group in enumerate(self.groups):
            clock, age, later = self.latency - 2 - n, group[0] - 1, self.groups[n + 1 :]
            # For a beat that is one clock ahead, each decision is a place younger.
            youngest = kept_wire(m, Mux(valid[clock + 1], words[age - 1], words[age]), "youngest")
            words = _history(m, valid, clock, youngest, age, later[0][0] if later else group[-1])
            state, index = State(m, valid[clock]), Cat(words[tap - 1] for tap in group)
            tables = (
                decision.table(rail, group) + (0 if later else constant)
                for rail, constant in enumerate(decision.constant)
            )
            products.append([_products(state, index, codes, clock) for codes in tables])
        return products

    def _digit(self, state: State, symbol: Value, guess: int, rail: int, partial: Value) -> Value:
        """A clock later, the digit if the decision before it is `guess`."""
        decision, spec = self.decision, self.decision.spec
        missing = np.array(decision.missing)[guess :: spec.modulation.size, rail]
        codes = missing + spec.threshold_drop
        low, high = np.add(decision.partial_range(rail), (codes.min(), codes.max())).tolist()
        # Whole spacings go into the slicer's table, which then reads fewer bits. A sign needs none.
        spacing = 1 << spacing_bits(spec)
        whole = round((low + high) / 2 / spacing) * spacing * (spec.modulation.levels > 2)
        product = _products(state, symbol, codes - whole, self.latency - 1)
        exact = resize(partial + product, signed_width(low - whole, high - whole))
        digit = digit_of(spec, exact, whole - spec.threshold_drop)
        # With the top bit inverted, a sign goes straight from the adder into its register.
        top = 1 << (len(digit) - 1)
        return state.keep(digit ^ top, "candidate", top).after ^ top


def _history(m: Module, valid: Value, clock: int, youngest: Value, age: int, end: int) -> _Words:
    """From `youngest`, whose age is `age`, up to but without the age `end`."""
    words = State(m, valid[clock]).history(youngest, end - age, f"at_{clock}_age_{age}_plus")
    return dict(enumerate(words, age))


def _products(state: State, index: Value, codes: Codes, clock: int) -> Value:
    return state.keep(lookup(index, codes.tolist()), f"products_at_{clock}", int(codes[0])).after


def _chosen(m: Module, state: Value, candidates: list[Value]) -> Value:
    """`candidates[state]`, as an OR that the LUTs behind it can take in."""
    pairs = enumerate(zip(candidates[::2], candidates[1::2], strict=True))
    terms = (Mux(state[1:] == n, Mux(state[0], odd, even), 0) for n, (even, odd) in pairs)
    return reduce(or_, (kept_wire(m, term, "chosen") for term in terms))
