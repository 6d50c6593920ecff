"""The supervisor of the loops: when they may move, their gear, lock detection and a watchdog."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.blocks.supervisor.spec import (
    FIRST_TOLERANCE,
    LEAST_TOLERANCE,
    LOST,
    MOST_TOLERANCE,
    PULL_IN,
    Supervisor,
)
from tapsmith.rtl.blocks.supervisor.repeats import in_pattern, in_run
from tapsmith.rtl.blocks.supervisor.window import count_window
from tapsmith.rtl.feedback.state import State
from tapsmith.rtl.parts.pipeline import delayed
from tapsmith.rtl.parts.select import lookup
from tapsmith.rtl.parts.timeline import pending
from tapsmith.rtl.stage import LoopComponent


class SupervisorComponent(LoopComponent[Supervisor]):
    """What is in force as a symbol arrives is there at once, and what it causes a clock later."""

    latency = 1

    def __init__(self, spec: Supervisor, architecture: Architecture) -> None:
        super().__init__(spec, architecture, commit=In(1))
        self.clocks = {"sums": [-1] * spec.modulation.rails}
        self.early = dict.fromkeys(["gear", "locked", "blind", "tracks"], 0)

    def elaborate(self, platform: Any) -> Module:
        m, spec, given, out = Module(), self.spec, self.i, self.o
        [quiet], [trains], [hold] = given.quiet, given.trains, given.hold
        gear = Signal(range(len(spec.gears) + 2))
        blind_left = Signal(range(-1, spec.blind_symbols + 1), init=spec.blind_symbols - 1)
        bad = Signal(range(spec.patience + 1))
        blind = ~blind_left[-1] if spec.blind_symbols else Const(0)
        idle = quiet | hold
        resting, guided = idle | self.freeze, blind | trains
        pulling_in = ~self.locked & ~guided & (bad < PULL_IN) if spec.waits_for_carrier else 0
        run = in_run(m, given.valid, list(given.level))
        pattern, glimpsed = in_pattern(m, spec, given, run)
        repeating = run | (pattern & ~trains)
        active = ~(resting | pulling_in | repeating)
        m.d.comb += [self.gear.eq(gear), out.gear.eq(gear), out.locked.eq(self.locked)]
        m.d.comb += [out.blind.eq(blind), out.tracks.eq(~(idle | blind))]
        m.d.sync += [out.update.eq(active), out.update_feedback.eq(active & ~blind)]
        m.d.sync += out.restart.eq(0)

        # Counters run down to -1, or are compared a symbol early, so that no path is long.
        lengths = [length - 2 for length in spec.gears] + [0]
        gear_left = Signal(range(-1, max(lengths) + 2), init=lengths[0])
        first_gear = [gear.eq(0), gear_left.eq(lengths[0])]
        committed = pending(m, self.commit, given.valid, "committed")

        vouched, was_astray, retrying, has_locked = (
            Signal(name=name) for name in ("vouched", "astray", "retrying", "has_locked")
        )
        shaken = Signal(init=1)
        # The tolerance is a power of two, and is kept as the ones below it.
        tolerated = Signal(range(MOST_TOLERANCE), init=FIRST_TOLERANCE - 1)
        window = count_window(m, spec, given, out.update_feedback[0], tolerated)

        def settled(value: Value, name: str) -> Any:
            """What follows from the state alone can wait in a register, given a spare clock."""
            return delayed(m, value, int(self.architecture.clocks_per_symbol > 1), name)

        tonal, open_eye = window.tonal, settled(window.open_eye, "open_eye")
        tonal_sums = settled(window.tonal_sums, "tonal_sums")
        followed = Mux(window.nearly, Cat(1, tolerated), tolerated[1:]) | (LEAST_TOLERANCE - 1)
        doubted = (tonal | repeating | given.clipping[0]) & ~vouched
        like_a_tone = repeating & (tonal | tonal_sums)
        may_overfit = ~self.locked if spec.blind_symbols or spec.adapts_in_search else Const(0)
        overfitted, repeated = may_overfit & repeating, Signal()
        false = doubted & (window.too_far | (like_a_tone & shaken) | overfitted)
        of_late: Value = repeated
        if spec.adapts_in_search:
            of_late |= State(m, given.valid & window.ends).keep(repeated, "had_repeated").before
        false |= (tonal_sums | (may_overfit & of_late)) & window.blurred & ~vouched
        hollow = ~window.carried & ~vouched
        good, excused = open_eye & ~hollow & ~false, resting | guided
        if spec.adapts_in_search:
            excused = resting | trains | (blind & ~repeating)
        astray = was_astray | hollow | settled(has_locked & (bad >= LOST), "lost")
        unproven = 0 if spec.blind_symbols else good & ~retrying
        gives_up = settled(bad == spec.patience - 1, "gives_up")
        suspect = given.runaway[0] | (astray & (repeating | unproven))
        repeats = repeating | glimpsed if spec.adapts_in_search else repeating
        with m.If(given.valid):
            m.d.sync += repeated.eq((repeated | repeats) & ~window.ends)
            with m.If(active & blind):
                m.d.sync += blind_left.eq(blind_left - 1)
            with m.Elif(active & (gear != len(spec.gears))):
                m.d.sync += gear_left.eq(gear_left - 1)
                with m.If(gear_left[-1]):
                    padding = [0] * ((1 << len(gear)) - len(spec.gears))
                    m.d.sync += [
                        gear.eq(gear + 1),
                        gear_left.eq(lookup(gear, lengths[1:] + padding)),
                    ]
            with m.If(window.ends):
                m.d.sync += [self.locked.eq(0), bad.eq(0), vouched.eq(0), was_astray.eq(astray)]
                with m.If(good & ~suspect):
                    m.d.sync += [self.locked.eq(1), has_locked.eq(1)]
                    m.d.sync += [was_astray.eq(0), retrying.eq(0), shaken.eq(0)]
                    if spec.lock_ends_blind:
                        m.d.sync += blind_left.eq(-1)
                    with m.If(~doubted):
                        m.d.sync += tolerated.eq(followed)
                with m.Else():
                    m.d.sync += first_gear
                    with m.If(~excused):
                        m.d.sync += [shaken.eq(1), tolerated.eq(LEAST_TOLERANCE - 1)]
                    with m.If(~excused & (suspect | gives_up)):
                        m.d.sync += [out.restart.eq(1), blind_left.eq(blind_left.init)]
                        m.d.sync += [was_astray.eq(0), retrying.eq(good & ~repeating)]
                    with m.Elif(~excused):
                        m.d.sync += bad.eq(bad + 1)
            with m.If(trains | committed):
                m.d.sync += [was_astray.eq(0), shaken.eq(0), vouched.eq(1)]
            with m.If(committed):
                m.d.sync += [*first_gear, bad.eq(0), blind_left.eq(-1), has_locked.eq(0)]
        return m
