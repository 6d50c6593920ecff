"""A loop's input, clipped where that changes no decision."""

from collections.abc import Sequence

import numpy as np
from amaranth import Cat, Module, Value

from tapsmith.model.base.format import Format, signed_width
from tapsmith.model.blocks.dfe.speculation import spacing_bits
from tapsmith.rtl.blocks.dfe.decision import Decision
from tapsmith.rtl.parts.narrow import narrow
from tapsmith.rtl.parts.pipeline import delayed, register
from tapsmith.rtl.parts.select import lookup, signed_codes


class ClippedInput:
    """`values` are the aligned inputs. If the decision has a `clip`, they come a clock later."""

    def __init__(self, m: Module, decision: Decision, inputs: Sequence[Value]) -> None:
        self._m, self.values, self._lost = m, decision.aligned(inputs), list[Value]()
        if clip := decision.clip:
            whole, split = self.values, spacing_bits(decision.spec)
            self.values = [register(m, _clipped(x, split, clip), "clipped") for x in whole]
            pairs = zip(whole, self.values, strict=True)
            self._lost = [register(m, value, "input") - clipped for value, clipped in pairs]

    def restored(self, sums: list[Value], clocks: int) -> list[Value]:
        """`sums`, which come `clocks` after `values`, as a soft value needs them."""
        lost = [delayed(self._m, each, clocks, "lost") for each in self._lost]
        return [a + b for a, b in zip(sums, lost, strict=True)] if lost else sums


def _clipped(value: Value, split: int, clip: int) -> Value:
    """Only the bits from `split` up are changed."""
    width = signed_width(-clip, clip - 1)
    high = narrow(value[split:].as_signed(), 0, Format(width, 0))
    codes = np.clip(signed_codes(width), -clip, clip - 1)
    return Cat(value[:split], lookup(high.as_unsigned(), codes.tolist())).as_signed()
