"""The queue that catches the pipeline's output while the consumer stalls."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from tapsmith.model.hardware.queue import QUEUE_CLOCKS

_WIDEST, _SLICE = 128, 32
"""A wider field lies all over the chip, so each slice of so many bits works out its own enable."""


def count(m: Module, counter: Signal, *, up: Value, down: Value) -> None:
    """Step `counter`. The sum does not wait for `down`, which may come late."""
    with m.If(up != down):
        m.d.sync += counter.eq(counter + Cat(1, ~up).as_signed())


class Fifo(wiring.Component):
    """A queue with registered outputs. It has no `full`: the writer keeps count with `freed`.

    Each field of `layout` has a memory of its own, so a field that nobody reads costs nothing.

    Members
    -------
    i : In(stream), always ready
    o : Out(stream)
    freed : Out(1)
        One of the `depth` places was vacated in the last clock.
    """

    latency = QUEUE_CLOCKS

    def __init__(self, layout: data.StructLayout, depth: int) -> None:
        if depth < 2 or depth & (depth - 1):
            raise ValueError(f"depth must be a power of two from 2 up, not {depth}")
        self.layout, self.depth = layout, depth
        super().__init__(
            {
                "i": In(stream.Signature(layout, always_ready=True)),
                "o": Out(stream.Signature(layout)),
                "freed": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        head = Signal(range(self.depth))
        tail = Signal(range(self.depth))
        # One less than the entries, so that "empty" is a sign bit and needs no comparison.
        behind = Signal(range(-1, self.depth), init=-1)
        read = self._read(m, self.o.valid, behind[-1])
        m.d.sync += self.freed.eq(read)
        count(m, behind, up=self.i.valid, down=read)
        with m.If(self.i.valid):
            m.d.sync += tail.eq(tail + 1)
        with m.If(read):
            m.d.sync += head.eq(head + 1)

        for name, field in self.layout:
            # No place is read as it is written, so synthesis need not guard against that.
            m.submodules[f"{name}_queue"] = queue = memory.Memory(
                shape=field.width, depth=self.depth, init=[], attrs={"no_rw_check": 1}
            )
            writer, reader = queue.write_port(), queue.read_port(domain="comb")
            # A clocked read port would start as X in simulation; this register starts at zero.
            oldest = Signal(field.width, name=f"oldest_{name}", reset_less=True)
            if field.width <= _WIDEST:
                with m.If(read):
                    m.d.sync += oldest.eq(reader.data)
            else:
                for low in range(0, field.width, _SLICE):
                    with m.If(self._read(m, Signal(name="valid_copy"), behind[-1])):
                        m.d.sync += oldest[low : low + _SLICE].eq(reader.data[low : low + _SLICE])
            m.d.comb += [
                writer.addr.eq(tail),
                writer.data.eq(self.i.payload[name]),
                writer.en.eq(self.i.valid),
                reader.addr.eq(head),
                self.o.payload[name].eq(oldest),
            ]
        return m

    def _read(self, m: Module, valid: Value, is_empty: Value) -> Value:
        """Whether the output takes the next entry. `valid` is whether it holds one."""
        stalled, read = Signal(name="stalled"), Signal(name="read")
        m.d.comb += [stalled.eq(valid & ~self.o.ready), read.eq(~is_empty & ~stalled)]
        m.d.sync += valid.eq(read | stalled)
        return read
