"""A burst's buffer, and the processor that solves for its taps."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory
from amaranth.lib.wiring import In, Out

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.blocks.burst_solver.cost import LEVELLING_STARTS, buffer_bits, levelling
from tapsmith.model.blocks.burst_solver.routine import RESULTS
from tapsmith.model.blocks.burst_solver.snr import KEPT_BITS, SNR_BITS, snr_table
from tapsmith.model.blocks.burst_solver.spec import FLAGS, BurstSolver
from tapsmith.rtl.parts.dots import dots
from tapsmith.rtl.parts.pipeline import delayed, delayed_valid, look_up, register
from tapsmith.rtl.parts.processor import READ_CLOCKS, Processor
from tapsmith.rtl.parts.timeline import Timeline
from tapsmith.rtl.stage import StageComponent, side_members


class BurstSolverComponent(StageComponent[BurstSolver]):
    def __init__(self, spec: BurstSolver, architecture: Architecture) -> None:
        sides = side_members(spec.controls, In) | side_members(spec.side_outputs, Out)
        super().__init__(spec, architecture, **sides)
        self._levelling = levelling(spec, architecture)
        self.latency = LEVELLING_STARTS + self._levelling.latency

    def elaborate(self, platform: Any) -> Module:
        m, spec, routine = Module(), self.spec, self.spec.routine
        sample = data.ArrayLayout(signed(spec.input.width), spec.rails)
        m.submodules.buffer = buffer = memory.Memory(
            shape=sample.size, depth=1 << buffer_bits(spec), init=[], attrs={"no_rw_check": 1}
        )
        m.submodules.processor = processor = Processor(
            spec.recipe.bits, routine.memory, routine.steps
        )
        first, reader = Signal(buffer_bits(spec)), buffer.read_port()
        m.d.comb += reader.addr.eq(first + processor.sample_address)
        m.d.comb += [processor.sample[n].eq(word) for n, word in enumerate(sample(reader.data))]

        newest = self._write(m, buffer.write_port())
        is_burst, begins = Signal(), Signal()
        with m.If(taken := self._take(m, is_burst, begins)):
            m.d.sync += first.eq(newest + self.odd[0] - 2 * spec.filling)
        m.d.sync += processor.start.eq(taken)
        self._show(m, processor, is_burst, begins)
        if spec.shows_pulse:
            any_burst = Signal()
            m.d.sync += any_burst.eq(any_burst | begins)
            self._show_pulse(m, processor, begins, any_burst)
            self._show_snr(m, any_burst)
        lead = len(spec.preamble) - spec.ahead + spec.recipe.first_delay
        start = register(m, first + ((processor.index + lead) << 1), "start")
        self._give(m, processor, buffer.read_port(), sample, begins, start)
        return m

    def _write(self, m: Module, writer: Any) -> Value:
        """A beat's two samples go in one after the other. It gives the first one's address."""
        address, second = Signal.like(writer.addr, name="newest"), delayed_valid(m, self.i.valid, 1)
        beat, bits = self.i.payload.as_value(), len(writer.data)
        word = Mux(second, register(m, beat[bits:], "second"), beat[:bits])
        m.d.comb += [writer.addr.eq(address), writer.data.eq(word)]
        m.d.comb += writer.en.eq(self.i.valid | second)
        with m.If(writer.en):
            m.d.sync += address.eq(address + 1)
        return address

    def _take(self, m: Module, is_burst: Value, begins: Value) -> Value:
        """Whether this beat starts the processor. It drives `begins`, when a burst's beats do."""
        spec, valid = self.spec, self.i.valid
        unseen, age = (
            Signal(range(-1, spec.filling), init=spec.filling - 1),
            Signal(range(spec.lasts + 1)),
        )
        # Beats are several clocks apart, so these comparisons are ready for the next.
        busy, due, over = (
            register(m, each, "at") for each in (age != 0, age == spec.wait, age == spec.lasts)
        )
        found = valid & self.found[0] & unseen[-1]
        m.d.comb += begins.eq(valid & due & is_burst)
        with m.If(valid):
            m.d.sync += unseen.eq(unseen.as_unsigned() - ~unseen[-1])
            m.d.sync += age.eq(Mux(over | (due & ~is_burst), 0, age + (busy | found)))
        with m.If(delayed_valid(m, found & busy, 1, "dropped")):
            m.d.sync += self.bursts_dropped.eq(self.bursts_dropped + 1)
        return found & ~busy

    def _show(self, m: Module, processor: Processor, is_burst: Value, begins: Value) -> None:
        """The results reach the registers as their burst begins."""
        shown = {"delay": processor.index, "singular": processor.floored}
        for address, name in enumerate(RESULTS, self.spec.recipe.taps):
            shown[name] = Signal(
                signed(self.spec.recipe.bits), name=f"next_{name}", reset_less=True
            )
            with m.If(processor.written & (processor.address == address)):
                m.d.sync += shown[name].eq(processor.result[0])
        m.d.comb += is_burst.eq(shown.pop("is_burst")[-2])
        with m.If(begins):
            m.d.sync += [getattr(self, f"burst_{name}").eq(word) for name, word in shown.items()]
            m.d.sync += self.bursts_found.eq(self.bursts_found + 1)

    def _show_pulse(self, m: Module, processor: Processor, begins: Value, any_burst: Value) -> None:
        """From one half of a memory, while the next burst's goes into the other."""
        spec, half, result = self.spec, Signal(), processor.result.as_value()
        m.submodules.pulses = pulses = memory.Memory(
            shape=len(result), depth=2 << spec.pulse_index_bits, init=[], attrs={"no_rw_check": 1}
        )
        writer, reader = pulses.write_port(), pulses.read_port()
        first = spec.recipe.taps + len(RESULTS)
        index = (processor.address - first)[: spec.pulse_index_bits]
        inside = processor.address.matches(*range(first, first + spec.recipe.pulse_samples))
        m.d.sync += half.eq(half ^ begins)
        m.d.comb += [
            writer.en.eq(register(m, processor.written & inside, "is_pulse")),
            writer.addr.eq(Cat(register(m, index, "pulse_index"), ~half)),
            writer.data.eq(register(m, result, "pulse")),
            reader.addr.eq(Cat(self.burst_pulse_index, half)),
        ]
        is_shown = any_burst & (self.burst_pulse_index < spec.recipe.pulse_samples)
        m.d.sync += Cat(self.burst_pulse_i, self.burst_pulse_q).eq(Mux(is_shown, reader.data, 0))

    def _show_snr(self, m: Module, any_burst: Value) -> None:
        bits, error = self.spec.recipe.bits, Mux(self.burst_error[-1], 0, self.burst_error[:-1])
        row = Signal(range(len(snr_table(bits))), reset_less=True)
        m.d.sync += row.eq(error[:KEPT_BITS])
        for dropped in range(1, bits - KEPT_BITS):
            kept = error[dropped:][:KEPT_BITS]
            with m.If(kept[-1]):
                m.d.sync += row.eq(dropped << KEPT_BITS | kept)
        snr = look_up(m, SNR_BITS, snr_table(bits), row, "snr")
        m.d.sync += self.burst_snr.eq(Mux(any_burst, snr, 0))

    def _give(
        self, m: Module, processor: Processor, reader: Any, sample: Any, begins: Value, start: Value
    ) -> None:
        spec, total = self.spec, self.spec.ahead + self.spec.payload
        beat, place = Signal(range(total + 1)), Signal.like(reader.addr, name="place")
        gives = delayed_valid(m, self.i.valid, 1) & self.locked
        line = Timeline(m, gives, 1, self.architecture.clocks_per_symbol, "gives")
        last, reads_second = beat == total - 1, line.at(2)
        with m.If(begins):
            m.d.sync += [self.locked.eq(1), beat.eq(0), place.eq(start)]
        with m.Elif(gives):
            m.d.sync += [self.locked.eq(~last), beat.eq(beat + 1), place.eq(place + 1)]
        with m.Elif(reads_second):
            m.d.sync += place.eq(place + 1)
        m.d.comb += [reader.addr.eq(place), processor.ask.eq(beat)]

        second = register(m, reader.data, "second")
        samples = [*sample(register(m, second, "first")), *sample(second)]
        pairs = [(word, self.burst_gain) for word in samples[: self._levelling.sums]]
        levelled = dots(m, self._levelling, line.at(LEVELLING_STARTS), pairs, "levelling")
        m.d.comb += [self.o.payload.eq(Cat(levelled)), self.o.valid.eq(line.at(self.latency))]

        loads, payload = beat < spec.recipe.taps, beat >= spec.ahead
        flags = Cat(loads, beat == spec.restart_at, beat >= spec.lead_in, ~payload, payload, last)
        flags = line.carry(flags, 1, self.latency, "flags")
        m.d.comb += Cat(getattr(self, name) for name in FLAGS).eq(flags)
        row = beat[: (spec.ahead - 1).bit_length()]
        known = look_up(m, self.known.shape(), spec.known.tolist(), row, "known").as_value()
        known = Mux(delayed(m, payload, 1, "payload"), 0, known)
        m.d.comb += self.known.eq(line.carry(known, 2, self.latency, "known"))
        tap = line.carry(
            Cat(list(processor.answer)[: spec.rails]), 1 + READ_CLOCKS, self.latency, "tap"
        )
        m.d.comb += [self.tap.eq(tap), self.frequency[0].eq(self.burst_frequency)]
