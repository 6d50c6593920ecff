"""The supervisor and its lock detector, which count and compare. Nothing is rounded."""

from typing import Any

import numpy as np

from tapsmith.model.base.block import Signals
from tapsmith.model.base.exact import real
from tapsmith.model.blocks.supervisor.spec import (
    GRACE,
    LEAST_TOLERANCE,
    LONGEST_RUN,
    LOST,
    MARGINAL_ONE_IN,
    MOST_TOLERANCE,
    PULL_IN,
    TONAL_ONE_IN,
    Supervisor,
)
from tapsmith.model.common.arrays import Codes


def step(spec: Supervisor, state: Any, given: Signals) -> Signals:
    quiet, trains, hold = (bool(given[flag]) for flag in ("quiet", "trains", "hold"))
    blind, frozen = state.blind_left > 0, bool(state.freeze)
    unguided = not (state.locked or blind or trains)
    pulling_in = spec.waits_for_carrier and unguided and state.bad < PULL_IN
    repeating = state.run >= LONGEST_RUN or (state.pattern >= 2 and not trains)
    glimpsed = spec.adapts_in_search and state.seen and state.pattern
    update = not (quiet or hold or frozen or pulling_in or repeating)
    outputs = {
        "gear": state.gear,
        "locked": state.locked,
        "blind": blind,
        "tracks": not (quiet or hold or blind),
        "update": update,
        "update_feedback": update and not blind,
        "restart": False,
    }
    last_signs, sign = format(state.signs, "03b"), given["level"][0] < 0
    state.signs = (2 * state.signs + sign) % 8
    mark = _turned(spec, state, given["level"]) if spec.adapts_in_search else sign
    _find_pattern(spec, state, mark, quiet)
    _count_repeats(state, given["level"])
    _follow_sums(spec, state, given["sums"][0])
    if update and blind:
        state.blind_left -= 1
    elif update:
        _count_down_gear(spec, state)

    state.place += 1
    if state.place < spec.window:
        error, sums = real(spec.error, given["error"]), given["sums"]
        state.far += np.sum(quiet | (error < -0.5) | (error >= 0.5))
        if spec.marginal:
            state.marginal += np.sum(_along(given["error"], given["level"]) >= spec.marginal)
        state.weak += np.all((-spec.weak <= sums) & (sums < spec.weak))
        state.repeated = state.repeated or repeating or glimpsed
        state.lone += last_signs in ("010", "101")
        state.alike += last_signs in ("000", "111")
        if update and not blind and state.place < spec.window - 1:
            state.carried += np.sum(_along(sums, given["level"]) - 2 * spec.weak)
    else:
        stalled = spec.adapts_in_search and repeating
        excused = quiet or hold or frozen or trains or (blind and not stalled)
        runaway, clipping = bool(given["runaway"]), bool(given["clipping"])
        outputs["restart"] = _judge(spec, state, excused, repeating, runaway, clipping)

    if trains or state.committed:
        state.astray, state.shaken, state.vouched = False, False, True
    if state.committed:
        _shift_to(spec, state, 0)
        state.bad = state.blind_left = state.committed = state.has_locked = 0
    return {name: np.array([value]) for name, value in outputs.items()}


def _along(values: Codes, level: Codes) -> Codes:
    """Times the level's sign, negated with no adder."""
    return np.where(level < 0, -values - 1, values)


def _turned(spec: Supervisor, state: Any, level: Codes) -> bool:
    was_odd = state.odd
    state.odd = abs(level[0]) == abs(level[1]) if spec.has_diagonals else np.sum(level < 0) % 2
    return bool(state.odd != was_odd)


def _find_pattern(spec: Supervisor, state: Any, mark: bool, quiet: bool) -> None:
    """The marks at the end of each span are a signature, to be looked for in the next."""
    state.age = (state.age + 1) % spec.span
    state.seen = state.seen or state.marks == state.signature
    if state.age == 0:
        if state.run < LONGEST_RUN:  # a run holds the taps by itself, and only while it lasts
            state.pattern = np.clip(state.pattern + (1 if state.seen else -1), 0, 3)
        state.signature, state.seen = state.marks, False
    if quiet:
        state.pattern = 0
    state.marks = (2 * state.marks + mark) % 2**spec.signature_bits


def _count_repeats(state: Any, level: Codes) -> None:
    symbol = np.polyval(level, 256)  # the state keeps I and Q in one number
    state.run = min(state.run + 1, LONGEST_RUN) if symbol == state.before_last else 0
    state.before_last, state.last = state.last, symbol


def _follow_sums(spec: Supervisor, state: Any, sum: int) -> None:
    """`highs` and `lows` mark which of the last three were beyond `weak`, up and down."""
    marks = {format(state.highs, "03b"), format(state.lows, "03b")}
    state.sums_lone = state.sums_lone or marks == {"010", "101"}
    state.sums_alike = state.sums_alike or "111" in marks
    state.highs = (2 * state.highs + (sum >= spec.weak)) % 8
    state.lows = (2 * state.lows + (sum < -spec.weak)) % 8


def _count_down_gear(spec: Supervisor, state: Any) -> None:
    if state.gear < len(spec.gears):
        state.gear_left -= 1
        if state.gear_left == 0:
            _shift_to(spec, state, state.gear + 1)


def _shift_to(spec: Supervisor, state: Any, gear: int) -> None:
    state.gear = gear
    state.gear_left = spec.gears[gear] if gear < len(spec.gears) else 0


def _follow_errors(state: Any, doubted: bool, excused: bool) -> None:
    if not state.locked:
        if not excused:
            state.shaken, state.tolerance = True, LEAST_TOLERANCE
        return
    state.shaken = False
    if not doubted:
        factor = 2 if state.far >= state.tolerance / 4 else 0.5
        state.tolerance = np.clip(factor * state.tolerance, LEAST_TOLERANCE, MOST_TOLERANCE)


def _judge(
    spec: Supervisor, state: Any, excused: bool, repeating: bool, runaway: bool, clipping: bool
) -> bool:
    """At the end of a window: whether the loops restart."""
    rails = spec.modulation.rails
    hollow = state.carried < -GRACE * rails * 2 * spec.weak and not state.vouched
    open_eye = (
        state.far < spec.window * rails // spec.far_one_in
        and state.weak < spec.window * 3 // 4
        and state.marginal <= spec.window * rails // MARGINAL_ONE_IN
    )
    usual = range(spec.window // TONAL_ONE_IN, spec.window // 2)
    tonal = state.lone not in usual or state.alike not in usual
    doubted = (tonal or repeating or clipping) and not state.vouched
    tonal_sums = not (state.sums_lone and state.sums_alike)
    like_a_tone = repeating and (tonal or tonal_sums)
    may_overfit = (spec.blind_symbols > 0 or spec.adapts_in_search) and not state.locked
    overfitted = may_overfit and repeating
    false = doubted and (
        state.far >= state.tolerance or (like_a_tone and state.shaken) or overfitted
    )
    blurred = state.far >= spec.blurred and not state.vouched
    is_no_data = tonal_sums or (may_overfit and (state.repeated or state.had_repeated))
    state.had_repeated = spec.adapts_in_search and state.repeated
    good = open_eye and not (hollow or false or (blurred and is_no_data))

    if hollow or (state.has_locked and state.bad >= LOST):
        state.astray = True
    oscillates = state.astray and repeating
    # After a blind start the sign and the delay are open anyway.
    unproven = state.astray and good and not state.retrying and not spec.blind_symbols
    suspect = runaway or oscillates or unproven
    state.locked = good and not suspect
    if state.locked:
        state.has_locked, state.astray, state.retrying = True, False, False
        if spec.lock_ends_blind:
            state.blind_left = 0
    else:
        _shift_to(spec, state, 0)
    _follow_errors(state, doubted, excused)
    state.place = state.far = state.weak = state.carried = state.vouched = state.repeated = 0
    state.marginal = state.lone = state.alike = state.sums_lone = state.sums_alike = 0

    state.bad = 0 if state.locked or excused else state.bad + 1
    restart = bool(state.bad >= spec.patience or (suspect and not excused))
    if restart:
        state.bad, state.blind_left = 0, spec.blind_symbols
        state.astray, state.retrying = False, good and not repeating
    return restart
