"""The Tomlinson-Harashima precoder."""

from typing import Any

from amaranth import Cat, Module, Signal, Value

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.taps import tap_matrices
from tapsmith.model.blocks.precoder.spec import Precoder
from tapsmith.model.blocks.precoder.sums import sum_width
from tapsmith.model.common.errors import InputError
from tapsmith.rtl.blocks.precoder.shared_multipliers import SharedMultipliers
from tapsmith.rtl.blocks.precoder.step import PrecoderStep
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.parts.pipeline import delayed_valid
from tapsmith.rtl.stage import StageComponent


def check_one_lane(architecture: Architecture) -> None:
    if architecture.lanes > 1:
        raise InputError(
            f"a precoder's loop has one lane, not {architecture.lanes}: each output needs "
            "the last in full. Only its receiver can have more"
        )


class PrecoderComponent(StageComponent[Precoder]):
    """One product and one sum in the loop, or `SharedMultipliers` with clocks to spare."""

    def __init__(self, spec: Precoder, architecture: Architecture) -> None:
        check_one_lane(architecture)
        super().__init__(spec, architecture)
        self.matrices = tap_matrices(spec.taps, spec.modulation.rails)
        shares = architecture.clocks_per_symbol > 1 and self.matrices.any()
        self.shared = SharedMultipliers(spec, architecture, self.matrices) if shares else None
        self.latency = self.shared.latency if self.shared else 1

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sent = self.send(m, list(self.i.payload[0]["values"]))
        m.d.comb += self.o.valid.eq(delayed_valid(m, self.i.valid, self.latency))
        m.d.comb += self.o.payload.eq(Cat(sent))
        return m

    def send(self, m: Module, levels: list[Value]) -> list[Signal]:
        """The registers that hold what is sent, and feed it back."""
        if not self.shared:
            step = PrecoderStep(self.spec, self.architecture)
            return step.send(m, State(m, self.i.valid), levels)
        aligned = [level.shift_left(self.spec.exact_frac) for level in levels]
        return self.shared.precode(m, self.i.valid, aligned, sum_width(self.spec))
