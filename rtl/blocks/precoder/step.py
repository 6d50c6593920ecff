"""One symbol of a precoder's loop with fixed taps, in one clock."""

from amaranth import Cat, Const, Module, Signal, Value, signed

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.blocks.precoder.spec import Precoder
from tapsmith.model.blocks.precoder.sums import TABLE_BITS, Link, Sums
from tapsmith.model.datapath import shift_add
from tapsmith.model.datapath.network import Input, Node, Term
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.feedback.transposed import total
from tapsmith.rtl.parts.datapath import at_once
from tapsmith.rtl.parts.narrow import narrow, resize
from tapsmith.rtl.parts.pipeline import register
from tapsmith.rtl.parts.select import lookup

_Operand = tuple[Value, int]
"""A signed value, and how far it is shifted left."""


class PrecoderStep:
    """The transposed form: only the youngest tap's product and one sum lie in the loop."""

    def __init__(self, spec: Precoder, architecture: Architecture) -> None:
        self.spec, self.dsp = spec, architecture.multipliers == "dsp"
        self.sums = Sums(spec, dsp=self.dsp)

    def outputs(self, m: Module, state: State, values: list[Value]) -> dict[str, Value]:
        return {"values": register(m, Cat(self.send(m, state, values)), "result")}

    def send(self, m: Module, state: State, levels: list[Value]) -> list[Signal]:
        """The registers that hold what is sent."""
        spec, width = self.spec, self.sums.width
        newest = [Signal(signed(spec.tx.width), name="newest") for _ in levels]
        sent = [state.keep(word, "sent") for word in newest]
        known = self._history(state, [kept.before for kept in sent])
        # Rounding half up is a constant and a floor, and the constant can be added long before.
        shift = spec.exact_frac - spec.tx.frac
        half = 1 << (shift - 1) if shift > 0 and spec.tx.rounding == "half-up" else 0
        for level, links, word in zip(levels, self.sums.links, newest, strict=True):
            operands: list[_Operand] = [(Const(1, signed(2)), shift - 1)] if half else []
            for n, link in reversed(list(enumerate(links))[1:]):
                partial = resize(self._sum(m, link, operands, known), width)
                init = Const(half, signed(width)).value
                operands = [(state.keep(partial, f"older_than_{n}", init).before, 0)]
            youngest = links[0] if links else Link(0, [], [])
            if links[1:]:
                operands = [(self._with_level(operands[0][0], level), 0)]
            else:
                operands.append((level, spec.exact_frac))
            exact = Signal(signed(width))
            m.d.comb += [
                exact.eq(self._sum(m, youngest, operands, known)),
                word.eq(exact[shift:] if half else narrow(exact, spec.exact_frac, spec.tx)),
            ]
        return [kept.after for kept in sent]

    def _with_level(self, older: Value, level: Value) -> Value:
        """It touches only a few bits, so it is added while the tables are read, not after them."""
        split = self.spec.exact_frac
        return Cat(older[:split], older[split:] + level)[: len(older)].as_signed()

    def _history(self, state: State, last: list[Value]) -> dict[Node, Value]:
        """The words that the links read, from the `last` that was sent."""
        pasts = [state.history(word, len(self.sums.words)) for word in last]
        return {
            node: past[age]
            for age, nodes in enumerate(self.sums.words)
            for node, past in zip(nodes, pasts, strict=True)
        }

    def _sum(
        self, m: Module, link: Link, others: list[_Operand], known: dict[Node, Value]
    ) -> Value:
        """`others` less the link's products."""
        if link.terms is None:
            operands = [value.shift_left(shift) for value, shift in others]
            for word, tap in zip(self.sums.words[link.word], link.taps, strict=True):
                operands += self._products(m, known[word], tap) if tap else []
            return total([resize(operand, self.sums.width) for operand in operands])
        terms = list(link.terms)
        for value, shift in others:
            bound = 1 << (len(value) - 1)
            terms.append(Term(Input("other", -bound, bound - 1), shift))
            known[terms[-1].node] = value
        node, shift, _ = shift_add.total(terms)
        return at_once(m, node, known).shift_left(shift)

    def _products(self, m: Module, value: Value, tap: int) -> list[Value]:
        """Operands that take `tap * value` away."""
        spec = self.spec
        if spec.product:
            product = total(self._multiple(m, value, tap))
            operands = [-narrow(product, spec.tap.frac + spec.tx.frac, spec.product)]
        else:
            operands = self._multiple(m, value, -tap)
        return [operand.shift_left(spec.exact_frac - spec.product_frac) for operand in operands]

    def _multiple(self, m: Module, value: Value, factor: int) -> list[Value]:
        """Operands that add up to `factor * value`: in logic, a table for each few bits.

        A sign would have to be added in every higher place, so only the last table has one.
        """
        if self.dsp:
            return [value * factor]
        operands, borrowed = [], 0
        for low in range(0, len(value), TABLE_BITS):
            bits = value[low : low + TABLE_BITS]
            size = 1 << len(bits)
            if low + len(bits) == len(value):
                codes = [
                    factor * (code - 2 * (code & size // 2)) + borrowed for code in range(size)
                ]
            else:
                codes = [factor * code + borrowed for code in range(size)]
                borrowed = min(codes) >> TABLE_BITS
                codes = [code - (borrowed << TABLE_BITS) for code in codes]
            table = Signal(range(min(codes), max(codes) + 1), name="table")
            m.d.comb += table.eq(lookup(bits, codes))
            operands.append(
                (table if min(codes) < 0 else Cat(table, 0).as_signed()).shift_left(low)
            )
        return operands
