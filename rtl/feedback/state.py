"""A loop's registers, for one lane or for a ring of them."""

from typing import NamedTuple

from amaranth import Module, Signal, Value


class Kept(NamedTuple):
    before: Signal
    """The value at the symbol before."""
    after: Signal
    """The register that takes this symbol's."""


class State:
    """What a loop keeps from one symbol to the next, on `advance`."""

    reset_less = False

    def __init__(self, m: Module, advance: Value) -> None:
        self._m, self._advance = m, advance

    def keep(self, value: Value, name: str, init: int = 0) -> Kept:
        after = Signal(value.shape(), name=name, init=init, reset_less=self.reset_less)
        with self._m.If(self._advance):
            self._m.d.sync += after.eq(value)
        return Kept(after, after)

    def history(self, newest: Value, length: int, name: str = "past") -> list[Value]:
        """`newest` and the words before it, `length` in all. They start at zero."""
        words = [newest]
        for age in range(1, length):
            words.append(self.keep(words[-1], f"{name}_{age}").before)
        return words


class StepState(State):
    """Of one step of an unrolled loop, which follows the step before it."""

    reset_less = True

    def __init__(self, m: Module, advance: Value) -> None:
        super().__init__(m, advance)
        self._kept, self._handed = list[Kept](), list[Kept]()

    def keep(self, value: Value, name: str, init: int = 0) -> Kept:
        after = super().keep(value, name, init).after
        self._kept.append(Kept(Signal(value.shape(), name=f"last_{name}"), after))
        return self._kept[-1]

    def hand_on(self, value: Value, name: str) -> Value:
        """The step before's `value`, which follows from its registers alone."""
        before, after = (Signal(value.shape(), name=each) for each in (f"last_{name}", name))
        self._m.d.comb += after.eq(value)
        self._handed.append(Kept(before, after))
        return before

    def follow(self, other: "StepState") -> None:
        pairs = zip(self._kept + self._handed, other._kept + other._handed, strict=True)
        self._m.d.comb += [own.before.eq(theirs.after) for own, theirs in pairs]

    def clear(self, strobe: Value) -> None:
        """The next step then finds the first value in each register, and is handed zeros."""
        m, is_clear = self._m, super().keep(strobe, "is_clear").after
        with m.If(strobe):
            m.d.sync += [each.after.eq(each.after.init) for each in self._kept]
        with m.If(is_clear):
            m.d.comb += [each.after.eq(0) for each in self._handed]
