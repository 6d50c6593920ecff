"""The supervisor of the loops: when they may move, their gear, lock detection and a watchdog."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tapsmith.model.base.block import FLAG, Block, Field, Layout, counters
from tapsmith.model.base.bounds import Bits, Count, Size
from tapsmith.model.base.format import Format
from tapsmith.model.base.points import Sliced
from tapsmith.model.base.register import Register, setting, status
from tapsmith.model.blocks.carrier_loop.spec import frequency_register
from tapsmith.model.common.arrays import Codes
from tapsmith.model.common.errors import InputError
from tapsmith.model.common.kernel import bare_kernel

GEAR = Field(4, signed=False)
LONGEST_RUN = 32
"""Of symbols that repeat the one before last. They would teach the feedback to do all the work."""
LONGEST_PERIOD = 64
"""Of a pattern that holds the taps, for the same reason."""
SIGNATURE_BITS = 40
"""So many signs of decisions must come again for a pattern to be seen. In data they never do."""
LONGEST_TURN_PERIOD, TURN_SIGNATURE_BITS = 97, 20
"""The same for turns. A slipping carrier lets taps fit longer patterns, though PRBS-7 must stay
data. The period is prime, so that no frame shows its fixed fields to every span."""
GRACE = 32
"""A window of so few updates cannot be hollow."""
LOST = 4
"""Windows out of lock after which the taps may have found another sign or delay."""
PULL_IN = 4
"""Windows out of lock in which the taps wait for a carrier loop on decisions."""
TONAL_ONE_IN = 8
"""In data one sign in 4 differs from both neighbours, and one in 4 from neither. A tone has only
one of these kinds. Feedback may add some of the other, but the first then has over half."""
MARGINAL_ONE_IN = 12
"""Two levels with 3 % of errors have fewer marginal decisions, and loud noise has more."""
LEAST_TOLERANCE, FIRST_TOLERANCE, MOST_TOLERANCE = 8, 64, 1024
"""Far errors in a window whose decisions do not look like data."""


class _Settings(NamedTuple):
    gears: Codes
    """Their lengths, and then 0 for the last."""
    half_level: int
    weak: int
    most_far: int
    blurred: int
    most_weak: int
    marginal: int
    most_marginal: int
    least_triples: int
    window: int
    patience: int
    blind_symbols: int
    lock_ends_blind: bool
    waits_for_carrier: bool
    adapts_in_search: bool
    has_diagonals: bool
    span: int
    signature_mask: int
    allowance: int


@bare_kernel
def _step(
    spec: _Settings,
    state: Any,
    error: Codes,
    level: Codes,
    sums: Codes,
    quiet: Codes,
    trains: Codes,
    hold: Codes,
    runaway: Codes,
    clipping: Codes,
    gear: Codes,
    locked: Codes,
    blind: Codes,
    tracks: Codes,
    update: Codes,
    update_feedback: Codes,
    restart: Codes,
) -> None:
    is_blind, idle = state.blind_left > 0, quiet[0] != 0 or hold[0] != 0
    resting, guided = idle or state.freeze != 0, is_blind or trains[0] != 0
    pulling_in = spec.waits_for_carrier and not (state.locked or guided) and state.bad < PULL_IN
    repeating = state.run >= LONGEST_RUN or (state.pattern >= 2 and trains[0] == 0)
    glimpsed = spec.adapts_in_search and state.seen != 0 and state.pattern > 0
    active = not (resting or pulling_in or repeating)
    gear[0], locked[0], blind[0] = state.gear, state.locked, is_blind
    tracks[0] = not (idle or is_blind)
    update[0], update_feedback[0] = active, active and not is_blind

    symbol, far, marginal, weak, carried = 0, 0, 0, True, 0
    for rail in range(len(error)):
        symbol = (symbol << 8) + level[rail]
        far += (quiet[0] != 0) | (error[rail] < -spec.half_level) | (error[rail] >= spec.half_level)
        marginal += (error[rail] ^ (level[rail] >> 31)) >= spec.marginal
        weak &= (sums[rail] >= -spec.weak) & (sums[rail] < spec.weak)
        carried += (sums[rail] ^ (level[rail] >> 31)) - 2 * spec.weak
    mark = _turned(spec, state, level) if spec.adapts_in_search else level[0] < 0
    _find_pattern(spec, state, mark, quiet[0] != 0)
    triple, state.signs = state.signs, (2 * state.signs + (level[0] < 0)) & 7
    _follow_sums(state, sums[0], spec.weak)
    repeats = symbol == state.before_last
    state.run = min(state.run + 1, LONGEST_RUN) * repeats
    state.before_last, state.last = state.last, symbol
    if active:
        _count_update(spec, state)
    state.place += 1
    if state.place < spec.window:
        state.far += far
        state.marginal += marginal
        state.weak += weak
        state.repeated |= repeating or glimpsed
        state.lone += (triple == 0b010) | (triple == 0b101)
        state.alike += (triple == 0b000) | (triple == 0b111)
        state.carried += carried * (update_feedback[0] and state.place < spec.window - 1)
        restart[0] = 0
    else:
        stalled = spec.adapts_in_search and repeating
        excused = resting or trains[0] != 0 or (is_blind and not stalled)
        restart[0] = _judge(spec, state, excused, repeating, runaway[0] != 0, clipping[0] != 0)
    if trains[0] or state.committed:
        state.astray, state.shaken, state.vouched = 0, 0, 1
    if state.committed:
        state.gear, state.gear_left = 0, spec.gears[0]
        state.bad = state.blind_left = state.committed = state.has_locked = 0


@bare_kernel
def _turned(spec: _Settings, state: Any, level: Codes) -> bool:
    was_odd, state.odd = state.odd, 0
    if spec.has_diagonals:
        state.odd = abs(level[0]) == abs(level[-1])
    else:
        for rail in range(len(level)):
            state.odd ^= level[rail] < 0
    return bool(state.odd != was_odd)


@bare_kernel
def _find_pattern(spec: _Settings, state: Any, mark: bool, quiet: bool) -> None:
    state.age = state.age + 1 if state.age + 1 < spec.span else 0
    state.seen |= state.marks == state.signature
    if state.age == 0:
        if state.run < LONGEST_RUN:
            state.pattern = min(max(state.pattern + 2 * state.seen - 1, 0), 3)
        state.signature, state.seen = state.marks, 0
    if quiet:
        state.pattern = 0
    state.marks = (2 * state.marks + mark) & spec.signature_mask


@bare_kernel
def _follow_sums(state: Any, sum: int, weak: int) -> None:
    state.sums_lone |= (state.highs == 0b010 and state.lows == 0b101) or (
        state.highs == 0b101 and state.lows == 0b010
    )
    state.sums_alike |= state.highs == 0b111 or state.lows == 0b111
    state.highs = (2 * state.highs + (sum >= weak)) & 7
    state.lows = (2 * state.lows + (sum < -weak)) & 7


@bare_kernel
def _count_update(spec: _Settings, state: Any) -> None:
    if state.blind_left > 0:
        state.blind_left -= 1
    elif state.gear < len(spec.gears) - 1:
        state.gear_left -= 1
        if state.gear_left == 0:
            state.gear += 1
            state.gear_left = spec.gears[state.gear]


@bare_kernel
def _follow_errors(state: Any, doubted: bool, excused: bool) -> None:
    if state.locked:
        state.shaken = 0
        if not doubted and 4 * state.far >= state.tolerance:
            state.tolerance = min(2 * state.tolerance, MOST_TOLERANCE)
        elif not doubted:
            state.tolerance = max(state.tolerance // 2, LEAST_TOLERANCE)
    elif not excused:
        state.shaken, state.tolerance = 1, LEAST_TOLERANCE


@bare_kernel
def _judge(
    spec: _Settings, state: Any, excused: bool, repeating: bool, runaway: bool, clipping: bool
) -> bool:
    """At the end of a window: whether the loops restart."""
    hollow = state.carried < -spec.allowance and not state.vouched
    tonal = min(state.lone, state.alike) < spec.least_triples
    tonal |= max(state.lone, state.alike) >= spec.window // 2
    doubted = (tonal or repeating or clipping) and not state.vouched
    tonal_sums = not (state.sums_lone and state.sums_alike)
    like_a_tone = repeating and (tonal or tonal_sums)
    may_overfit = (spec.blind_symbols > 0 or spec.adapts_in_search) and not state.locked
    overfitted = may_overfit and repeating
    false = doubted and (
        state.far >= state.tolerance or (like_a_tone and state.shaken) or overfitted
    )
    is_no_data = tonal_sums or (may_overfit and (state.repeated | state.had_repeated) != 0)
    false |= is_no_data and state.far >= spec.blurred and not state.vouched
    open_eye = state.far < spec.most_far and state.marginal < spec.most_marginal
    good = open_eye and state.weak < spec.most_weak and not (hollow or false)
    astray = state.astray or hollow or (state.has_locked and state.bad >= LOST)
    unproven = good and not (state.retrying or spec.blind_symbols)
    suspect = runaway or (astray and (repeating or unproven))
    state.locked = good and not suspect
    _follow_errors(state, doubted, excused)
    state.had_repeated = spec.adapts_in_search and state.repeated != 0
    state.place = state.far = state.weak = state.carried = state.vouched = state.repeated = 0
    state.marginal = state.lone = state.alike = state.sums_lone = state.sums_alike = 0
    state.bad = 0 if state.locked or excused else state.bad + 1
    restart = (suspect and not excused) or state.bad >= spec.patience
    state.astray = astray and not (state.locked or restart)
    if state.locked or restart:
        state.retrying = restart and good and not repeating
    state.has_locked |= state.locked
    if not state.locked:
        state.gear, state.gear_left = 0, spec.gears[0]
    elif spec.lock_ends_blind:
        state.blind_left = 0
    if restart:
        state.bad, state.blind_left = 0, spec.blind_symbols
    return restart


@dataclass(frozen=True, kw_only=True)
class Supervisor(Block):
    """A symbol's `gear`, `locked` and `blind` are those in force as it arrives.

    Taps `update` unless the input is `quiet`, the training says to `hold`, firmware has set
    `freeze`, or the decisions repeat. They repeat in a run of `LONGEST_RUN`, and in a pattern that
    is no training and was seen in most of the last few stretches of `span`. The first
    `blind_symbols` updates are blind, and leave the feedback alone. The others count down the
    `gears`. A carrier loop `tracks` every symbol that is not quiet, held or blind.

    The last symbol of each `window` judges the others. They are good if under one in `far_one_in`
    errors passes half a level unit or is quiet, under three quarters of the sums are `weak`, and
    the window is not hollow. It is hollow if the feedback made the decisions: the sums, times the
    signs of their levels, averaged under twice `weak` as the taps moved. Out of lock the first gear
    returns, and after `patience` such windows in a row the loops `restart`.

    Loud noise, a tone, or feedback that oscillates can pass those tests. So few decisions may be
    `marginal`, and an untrained window is doubted if it ends on repeating decisions or a `clipping`
    ADC, or if its signs are tonal. It must then have fewer far errors than a tolerance, which
    follows about four times those of locked windows that are not doubted. Losing lock leaves the
    least tolerance. After that or a reset, repeating decisions cannot bring lock if they are tonal,
    or if the sums that are not weak are: feedback can make a rich pattern of a tone. Such sums
    also spoil any untrained window that is `blurred`, since so much noise would not leave them so.
    Blind taps can fit a pattern to the wrong symbols, so it keeps their lock but never gives it.
    Noise can hide that pattern at a window's end, so in a blurred window it counts at any time.

    The same holds if it `adapts_in_search`, since taps then fit a pattern to a carrier that slips
    in each period. The signs no longer repeat, so the pattern is looked for in the *turns*, which
    do. A turn says whether a decision lies an odd number of sectors from the last, with a sector
    for each rotation that the constellation leaves open. Among errors a pattern shows only now and
    then, so a glimpse of it in two spans in a row spoils a blurred window, and the next too. That
    does not hold the taps, since a frame's fixed fields can look the same. The feedback can keep up
    a pattern by itself, so a blind start may restart in a window that ends on one.

    Taps are astray after a hollow window, or `LOST` windows after losing lock, until they are
    trained. An open eye may then have the wrong sign or delay, so they restart in place of locking,
    and only that retry may lock. They also restart if they are astray and the decisions repeat,
    which is the feedback oscillating, or if the carrier's frequency is a `runaway`. No window that
    ends on a resting, blind or trained symbol restarts the loops.

    The first symbol after a commit brings back the first gear, and ends any blind start.
    """

    name = "supervisor"
    step = staticmethod(_step)

    modulation: Sliced
    error: Format
    sum_bits: Bits
    weak: Count
    """A sum is weak if every component lies in [-weak, weak)."""
    gears: tuple[Count, ...] = ()
    """Updates before each halving of the step sizes."""
    window: Count = 1024
    patience: Count = 32
    blind_symbols: Count = 0
    lock_ends_blind: bool = False
    """Whether a blind start is over as soon as it has opened the eye."""
    far_one_in: Size = 3
    marginal: Count | None = None
    """With two levels, the error towards the threshold that leaves a decision barely made."""
    has_carrier_loop: bool = False
    waits_for_carrier: bool = False
    """Whether, out of lock and with nothing to guide them, taps wait `PULL_IN` windows."""
    adapts_in_search: bool = False
    """Whether there are both adaptive taps and a carrier search that is wide enough to slip."""

    def __post_init__(self) -> None:
        lengths = (self.window - 1, self.patience, self.far_one_in, *self.gears)
        if not 1 <= min(lengths) <= max(lengths) < 1 << 31 or len(self.gears) >> GEAR.width:
            raise InputError("the supervisor's gears, window and patience are out of range")
        if self.error.frac < 1:
            raise InputError("the supervisor needs an error with fraction bits")

    @property
    def inputs(self) -> Layout:
        rails = self.modulation.rails
        return {
            "error": Field(self.error.width, rails),
            "level": Field(self.modulation.digit_bits + 1, rails),
            "sums": Field(self.sum_bits, rails),
            **dict.fromkeys(["quiet", "trains", "hold", "runaway", "clipping"], FLAG),
        }

    @property
    def outputs(self) -> Layout:
        flags = ["locked", "blind", "tracks", "update", "update_feedback", "restart"]
        return {"gear": GEAR, **dict.fromkeys(flags, FLAG)}

    @property
    def blurred(self) -> int:
        """Far errors in a window whose eye is barely open: two thirds of those that close it.

        A third is enough to hide a pattern of turns, since each error spoils two.
        """
        thirds = 1 if self.adapts_in_search else 2
        return thirds * self.window * self.modulation.rails // (3 * self.far_one_in)

    @property
    def span(self) -> int:
        """The longest period of a pattern."""
        return LONGEST_TURN_PERIOD if self.adapts_in_search else LONGEST_PERIOD

    @property
    def signature_bits(self) -> int:
        return TURN_SIGNATURE_BITS if self.adapts_in_search else SIGNATURE_BITS

    @property
    def has_diagonals(self) -> bool:
        """Whether the odd sectors are the diagonals, as in 8PSK. Otherwise the signs tell them."""
        return not self.modulation.is_separable

    @cached_property
    def settings(self) -> _Settings:
        return _Settings(
            gears=np.array([*self.gears, 0], np.int64),
            half_level=1 << (self.error.frac - 1),
            weak=self.weak,
            most_far=self.window * self.modulation.rails // self.far_one_in,
            blurred=self.blurred,
            most_weak=self.window * 3 // 4,
            marginal=self.marginal or 1 << self.error.width,
            most_marginal=self.window * self.modulation.rails // MARGINAL_ONE_IN + 1,
            least_triples=self.window // TONAL_ONE_IN,
            window=self.window,
            patience=self.patience,
            blind_symbols=self.blind_symbols,
            lock_ends_blind=self.lock_ends_blind,
            waits_for_carrier=self.waits_for_carrier,
            adapts_in_search=self.adapts_in_search,
            has_diagonals=self.has_diagonals,
            span=self.span,
            signature_mask=(1 << self.signature_bits) - 1,
            allowance=GRACE * 2 * self.weak * self.modulation.rails,
        )

    def registers(self) -> list[Register]:
        """With no carrier loop to show it, `frequency` is here, and reads 0."""
        own = [
            setting("freeze", 1, "1 holds the taps, within `update_delay` symbols.", offset=0x40),
            status("locked", 1, "1 if the last 1,024 symbols had an open eye.", offset=0x44),
            status("gear", GEAR.width, "How often the steps have been halved.", offset=0x48),
        ]
        return own if self.has_carrier_loop else [*own, frequency_register()]

    def reset(self) -> Any:
        """The symbols before reset count as the lowest."""
        lowest = sum((1 - self.modulation.radix) << (8 * n) for n in range(self.modulation.rails))
        return counters(
            gear_left=(*self.gears, 0)[0],
            blind_left=self.blind_symbols,
            last=lowest,
            before_last=lowest,
            **dict.fromkeys(["gear", "run", "place", "far", "weak", "bad", "locked"], 0),
            **dict.fromkeys(["odd", "marks", "age", "seen", "pattern", "repeated"], 0),
            **dict.fromkeys(["marginal", "signs", "lone", "alike"], 0),
            **dict.fromkeys(["highs", "lows", "sums_lone", "sums_alike"], 0),
            had_repeated=0,
            shaken=1,
            tolerance=FIRST_TOLERANCE,
            signature=(1 << self.signature_bits) - 1,
            **dict.fromkeys(["carried", "vouched", "astray", "retrying", "has_locked"], 0),
            **dict.fromkeys(["committed", "freeze", "frequency"], 0),
        )

    def commit(self, state: Any, **held: Sequence[int]) -> None:
        state.committed = 1

    def mode(self, state: Any) -> Hashable:
        gave_up = bool(state.bad == self.patience - 1)
        doubts = bool(state.pattern >= 2), bool(state.astray), bool(state.retrying)
        return int(state.gear), bool(state.locked), bool(state.blind_left), gave_up, doubts
