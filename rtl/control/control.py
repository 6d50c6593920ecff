"""A core's registers at work: commits, tap banks and counters."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring

from tapsmith.model.base.format import Format
from tapsmith.model.base.wires import INPUT, Source
from tapsmith.model.common.errors import InputError
from tapsmith.model.hardware.queue import COMPARE_CLOCKS, CONTROL_CLOCKS
from tapsmith.model.hardware.registers import register_map
from tapsmith.model.hardware.schedule import COMMIT_LEAD
from tapsmith.rtl.assembly import Assembly
from tapsmith.rtl.control.axi_lite import RegisterFile
from tapsmith.rtl.control.counters import error_power, running_total, total_clocks
from tapsmith.rtl.parts.pipeline import delayed, delayed_valid, pipelined_sum, register, valid_line
from tapsmith.rtl.parts.timeline import Timeline, pending, rested


class Control:
    """A commit is a strobe that travels down the pipeline between two beats.

    Each tap changes as the strobe passes the clock at which it is read. So beats ahead of the
    strobe meet only old taps, those behind it only new ones, and the stream never has to stop.
    """

    latency = CONTROL_CLOCKS
    """Clocks by which beats reach the first stage later."""

    def __init__(self, assembly: Assembly) -> None:
        if gathers := assembly.paces.gathers:  # the lanes of a beat share their taps
            raise InputError(
                f"the {gathers[0]} stage gathers symbols into beats, which a commit could split: "
                'set hardware.taps = "fixed"'
            )
        self.assembly, self.chain = assembly, assembly.chain
        self.architecture = assembly.paces.behind[INPUT]
        self.registers = RegisterFile(register_map(self.chain))

    def attach(self, m: Module, bus: Any, valid: Value, beat: Any) -> None:
        """With the assembly behind it."""
        m.submodules.registers = registers = self.registers
        wiring.connect(m, wiring.flipped(bus), registers.bus)
        # A loop that writes a stage's taps keeps the active ones itself, and reads the shadow.
        taps = {
            name: self._shadow(name) if self.chain.writer(name, "taps") else self._active(name)
            for name in self.chain.banks
        }
        late = beat.shape()(delayed(m, beat.as_value(), self.latency, "beat"))
        self.assembly.attach(m, delayed_valid(m, valid, self.latency), late, taps)
        self._connect_blocks(m)
        waiting, strobe = self._commit(m, valid)
        busy = [waiting, self._load(m, strobe), self._count(m, registers.command.capture)]
        m.d.sync += registers.busy.eq(Cat(busy, registers.command.as_value()).any())
        m.d.comb += registers.status.busy.eq(registers.busy)

    def interrupt(self, m: Module) -> Value:
        """Set when `busy` or `locked` falls, until `status` is read."""
        levels, owner = [self.registers.busy], self.chain.lock_owner
        levels += [self.assembly.components[owner].locked] if owner else []
        before = Signal(len(levels))
        raised = Signal()
        m.d.sync += [
            before.eq(Cat(levels)),
            raised.eq((before & ~Cat(levels)).any() | (raised & ~self.registers.polled)),
        ]
        return raised

    def _shadow(self, stage: str) -> Any:
        return getattr(self.registers, self.chain.banks[stage].name)

    def _active(self, stage: str) -> Any:
        return getattr(self.registers, f"active_{self.chain.banks[stage].name}")

    def _connect_blocks(self, m: Module) -> None:
        for name, part in self.assembly.components.items():
            for each in part.spec.registers():
                [word] = getattr(self.registers, self.chain.register_name(name, each.name))
                port = getattr(part, each.name)
                m.d.comb += word.eq(port) if each.access == "read" else port.eq(word)

    def _commit(self, m: Module, valid: Value) -> tuple[Value, Value]:
        """Whether a commit is waiting; and its strobe, `COMPARE_CLOCKS` after its first beat."""
        registers, command = self.registers, self.registers.command
        [beats], [target] = registers.beats, registers.scheduled_beat
        with m.If(valid):
            m.d.sync += beats.eq(beats + 1)
        equal = [beats[n : n + 8] == target[n : n + 8] for n in range(0, 32, 8)]
        due = register(m, register(m, Cat(equal), "equal").all(), "due")
        gap = valid_line(
            m, valid | rested(m, valid, self.architecture.clocks_per_symbol), COMPARE_CLOCKS, "gap"
        )

        asked, scheduled = Signal(), Signal()
        now, on_time = asked & gap[0], scheduled & due & gap[-1]
        m.d.sync += [
            asked.eq(command.commit | (asked & ~now)),
            scheduled.eq((command.schedule | (scheduled & ~on_time)) & ~command.cancel),
        ]
        with m.If(now):
            m.d.sync += registers.committed_beat[0].eq(beats)
        with m.Elif(on_time):
            m.d.sync += registers.committed_beat[0].eq(target)
        line = valid_line(m, now, COMPARE_CLOCKS, "now")
        return Cat(asked, scheduled, line).any(), line[-1] | on_time

    def _load(self, m: Module, strobe: Value) -> Value:
        """Tell each block, and copy each shadow word, as the strobe passes.

        Returns whether it is still on its way.
        """
        assembly = self.assembly
        lines, waiting = self._strobes(m, strobe)
        for name, part in assembly.components.items():
            line, start = lines[assembly.origins[name]], assembly.starts[name]
            if "commit" in part.signature.members:
                m.d.comb += part.commit.eq(line.at(start))
                line.at(assembly.ready(name))  # the core is busy until that block is done
            if name not in self.chain.banks:
                continue
            if writer := self.chain.writer(name, "taps"):
                m.d.comb += self._active(name).eq(Cat(assembly.words(Source(writer, "taps"))))
                continue
            words = zip(part.clocks["taps"], self._active(name), self._shadow(name), strict=True)
            for clock, active, shadow in words:
                with m.If(line.at(start + clock - 1)):
                    m.d.sync += active.eq(shadow)
        return Cat(waiting, *(line.known.values() for line in lines.values())).any()

    def _strobes(self, m: Module, strobe: Value) -> tuple[dict[str, Timeline], list[Value]]:
        """The strobe behind each origin; and where it waits, for a clock that could have a beat."""
        line = Timeline(m, strobe, -COMMIT_LEAD, 1, "commit")
        lines, waiting = {INPUT: line}, []
        for origin, beats in list(self.assembly.timelines.items())[1:]:
            valid = beats.at(beats.start)
            gap = valid | rested(m, valid, beats.spacing)
            waiting.append(pending(m, line.at(beats.start), gap, f"commit_at_{origin}"))
            lines[origin] = line = Timeline(m, waiting[-1] & gap, beats.start, 1, "commit")
        return lines, waiting

    def _count(self, m: Module, capture: Value) -> Value:
        """All counts are over the same beats. Returns whether a capture is on its way."""
        assembly, chain = self.assembly, self.chain
        out, through = assembly.components[chain.counted].o, assembly.ready(chain.counted)
        counts = {"symbols": (Const(len(out.payload)), 0, out.valid, through)}
        if chain.slicer:
            clipped, clocks = pipelined_sum(m, self._clipped(m), "ends")
            counts["clipped"] = (clipped, clocks + 1, assembly.timelines[INPUT].at(0), 0)
            dsp = self.architecture.multipliers == "dsp"
            slicer, frac = chain[chain.slicer], chain.formats["soft"].frac
            power, clocks = error_power(
                m, out.payload, slicer.modulation, frac, slicer.error_width, dsp=dsp
            )
            counts["error"] = (power, clocks, out.valid, through)
        longest = max(clocks + start for _, clocks, _, start in counts.values())
        captures = valid_line(m, capture, longest + total_clocks(64), "capture")
        for name, (addend, clocks, valid, start) in counts.items():
            words = [w for w in (name, f"{name}_low", f"{name}_high") if w in self.registers.map]
            shown = Cat(getattr(self.registers, word) for word in words)
            valid = delayed_valid(m, valid, clocks, f"{name}_valid")
            m.d.comb += shown.eq(
                running_total(m, addend, valid, captures[start + clocks], len(shown), name)
            )
        return captures.any()

    def _clipped(self, m: Module) -> list[Value]:
        """Whether each of a beat's samples lay at an end of the range, a clock later."""
        field, words = self.chain.inputs["values"], self.assembly.words(Source(INPUT, "values"))
        sample = Format(field.width, 0)
        return [
            register(m, (word == sample.low) | (word == sample.high), "end")
            for n, word in enumerate(words)
            if n % field.count < self.chain.samples_per_beat
        ]
