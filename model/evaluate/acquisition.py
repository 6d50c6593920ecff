"""How soon a front end locks, and what it keeps of the SNR, at the ends of its tolerances."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from tapsmith.model.channel.filters import Ends
from tapsmith.model.common.errors import InputError
from tapsmith.model.design.design import Design
from tapsmith.model.design.solution import Acquisition
from tapsmith.model.evaluate.actual import Actual
from tapsmith.model.evaluate.history import history
from tapsmith.model.evaluate.pairing import LOCK_WINDOW
from tapsmith.model.evaluate.settled import planned_start_up, settled_snr_db
from tapsmith.model.link.actual import ActualSection

_MEASURED, _LONGEST = 1 << 15, 1 << 20
_GROWTH = 1.1  # of each stretch's end over the last
_LOCKED_SER, _UNLOCKED_SER = 2 / LOCK_WINDOW, 0.3
_SLIDING_PPM = 3e6 / _MEASURED
"""Any clock that is off takes the samples through a whole symbol in the end. This one does so three
times while a run is measured, and every timing loop has room for it."""
_RUINOUS_DB = 3.0  # what a tolerance may cost, against a signal that has no offsets


class _Run(NamedTuple):
    lock_symbols: int | None
    snr_db: float


def with_loops_measured(design: Design) -> Design:
    """With what the loops keep of the SNR and, for a front end, how soon they lock."""
    if not design.fixed.adaptive:
        return design
    found = acquisition(design) if design.link.frontend and not design.link.burst else None
    return replace(design, adapted_snr_db=settled_snr_db(design), acquisition=found)


def acquisition(design: Design) -> Acquisition:
    """The worst of four runs of the bit-true model. Refuses tolerances that it cannot meet."""
    ends = _extremes(design)
    runs: list[_Run] = []
    for low, fast in product((0, 1), repeat=2):
        picks = zip(ends.items(), (low, fast, low ^ fast, low), strict=True)
        runs.append(_run(design, {key: both[pick] for (key, both), pick in picks}, len(runs)))
    locks, worst = [run.lock_symbols for run in runs], min(run.snr_db for run in runs)
    if None in locks or worst < design.fixed_snr_db - _RUINOUS_DB:
        _explain(design, runs)
    return Acquisition(lock_symbols=max(lock or 0 for lock in locks), worst_snr_db=worst)


def _extremes(design: Design) -> dict[str, tuple[float, float]]:
    frontend, baud = design.link.frontend, design.link.channel.baud
    assert frontend and baud
    offsets = {
        "clock_ppm": frontend.clock_ppm and max(frontend.clock_ppm, _SLIDING_PPM),
        "carrier_offset": frontend.carrier_hz / baud,
        "dc_offset": frontend.dc_offset,
    }
    return {"level_dbfs": frontend.levels} | {key: (-most, most) for key, most in offsets.items()}


def _run(design: Design, conditions: dict[str, float], seed: int = 0) -> _Run:
    start = min(planned_start_up(design), _LONGEST)
    ends = [LOCK_WINDOW]
    while ends[-1] < start:
        ends.append(max(round(_GROWTH * ends[-1]), ends[-1] + LOCK_WINDOW))
    actual = Actual.of(design, ActualSection.model_validate(conditions))
    wire = actual.wire(np.random.default_rng(seed), 1)
    life = history(design, [*ends, ends[-1] + _MEASURED], seed, wire)
    if (usual := life.ser[-1]) > _UNLOCKED_SER:
        return _Run(None, float(life.snr_db[-1]))
    chance = 4 * np.sqrt(usual / np.diff(life.ends, prepend=0))
    wrong = life.ends[life.ser > 2 * usual + chance + _LOCKED_SER]
    return _Run(int(wrong.max(initial=LOCK_WINDOW)), float(life.snr_db[-1]))


def _explain(design: Design, runs: list[_Run]) -> None:
    """Raises, unless the link is as poor with no offsets, which the design's verdict then says."""
    ends = _extremes(design)
    middle = {key: sum(both) / 2 for key, both in ends.items()}
    if (best := _run(design, middle)).lock_symbols is None:
        way = 'a PRBS as hardware.adaptation.training, or start = "designed"'
        is_blind = design.link.hardware.adaptation.training == "blind"
        raise InputError(
            "the receiver does not lock on this channel, even with no offset of its clock or "
            f"carrier: use {way if is_blind else 'less noise, more taps or fewer levels'}"
        )

    def fails(run: _Run) -> bool:
        return run.lock_symbols is None or run.snr_db < best.snr_db - _RUINOUS_DB

    if not any(map(fails, runs)):
        return
    for key, both in ends.items():
        for end, value in enumerate(both):
            if value != middle[key] and fails(run := _run(design, middle | {key: value})):
                loss = f"loses {best.snr_db - run.snr_db:.1f} dB"
                what = "does not lock" if run.lock_symbols is None else loss
                is_aliased = key == "clock_ppm" and not Ends.of(design.link).has_front_end_filter
                why = _ALIASED if is_aliased else _ADVICE[key][end]
                raise InputError(f"the receiver {what} {why}")
    raise InputError(
        "the receiver does not hold its lock with all of [frontend]'s tolerances at their ends "
        "together: lower clock_ppm or carrier_hz, or narrow level_dbfs"
    )


_ALIASED = (
    "with its clock off by frontend.clock_ppm, since under 3 samples a symbol do not show where "
    "a sharp edge lies between them: raise frontend.sample_rate, or give the pulse a "
    "channel.transmit.rise_time or rolloff, or a channel.receive filter"
)
_ADVICE = {
    "level_dbfs": (
        "at the lowest frontend.level_dbfs, where the ADC's steps are too coarse: raise that "
        "level, or adc_bits",
        "at the highest frontend.level_dbfs, where the ADC clips: lower that level",
    ),
    "clock_ppm": 2
    * (
        "with its clock off by frontend.clock_ppm, which its timing loop cannot follow on this "
        "pulse: lower that, or use a larger channel.transmit.rolloff",
    ),
    "carrier_offset": 2
    * (
        "with its carrier off by frontend.carrier_hz, which moves the signal against the filters: "
        'lower that. If the taps are fixed, hardware.taps = "adaptive" may help',
    ),
    "dc_offset": 2 * ("with an offset of frontend.dc_offset: lower that, or the highest level",),
}
