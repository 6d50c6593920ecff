"""Decision feedback and the slicer."""

from typing import Any

from amaranth import Cat, Module

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.blocks.dfe.spec import Dfe
from tapsmith.model.blocks.dfe.speculation import (
    SOFT_CLOCKS,
    has_state_adders,
    loop_obstacle,
    speculation_depth,
)
from tapsmith.model.common.errors import InputError
from tapsmith.rtl.blocks.dfe.decision import Decision
from tapsmith.rtl.blocks.dfe.look_ahead import LookAhead
from tapsmith.rtl.blocks.dfe.speculation import Speculation
from tapsmith.rtl.blocks.dfe.state_adders import StateAdders
from tapsmith.rtl.parts.pipeline import delayed, valid_line
from tapsmith.rtl.stage import StageComponent


class DfeComponent(StageComponent[Dfe]):
    """One of three forms of the loop, none of which has a multiplier.

    Soft values are worked out after the decisions, so they cost nothing where nobody reads them.
    """

    def __init__(self, spec: Dfe, architecture: Architecture) -> None:
        super().__init__(spec, architecture)
        if reason := loop_obstacle(spec, architecture):
            raise InputError(reason)
        self.loop = _loop(spec, architecture)
        self.latency = self.loop.latency + SOFT_CLOCKS

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid = valid_line(m, self.i.valid, self.latency)
        m.d.comb += self.o.valid.eq(valid[-1])
        lanes = self.loop.decide(m, valid, self.i.payload)
        for out, (symbol, partial, state) in zip(self.o.payload, lanes, strict=True):
            m.d.comb += [
                out.digits.eq(delayed(m, symbol, SOFT_CLOCKS, "symbol")),
                out.soft.eq(Cat(self.loop.decision.soft(m, partial, state))),
            ]
        return m


def _loop(spec: Dfe, architecture: Architecture) -> LookAhead | StateAdders | Speculation:
    if architecture.lanes > 1:
        return LookAhead(Decision(spec, speculation_depth(spec, architecture)), architecture.lanes)
    if has_state_adders(spec, architecture):
        return StateAdders(spec, architecture)
    return Speculation(spec, architecture)
