"""The carrier loop behind a front end. Its gains are in radians for each radian of error.

The loop starts without decisions. Multiplying each symbol's angle by 2 for PAM, 4 for QAM or 8 for
8PSK turns the data into a tone. The loop follows that tone, and a frequency detector pulls in large
offsets.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tapsmith.model.adaptive.loops import CarrierTracking
from tapsmith.model.base.format import Format
from tapsmith.model.base.modulation import to_rails
from tapsmith.model.blocks.carrier_loop.spec import FREQUENCY_BITS, MOST_PHASE_BITS
from tapsmith.model.blocks.carrier_search.spec import COARSE_BITS, RADII, TONE_BITS, CarrierSearch
from tapsmith.model.common.arrays import Array
from tapsmith.model.frontend.trial import power
from tapsmith.model.link.schema import Link
from tapsmith.model.reference.frontend.carrier import ring_weights

_DELAYED_GAIN = 0.5  # times the loop's delay; it diverges at π/2
_SEARCHING_ERROR = 0.03  # what the search's jitter may add, in squared levels
_SPARE_RANGE = 1.25
_DWELL, _MOST_GEARS = 16, 6  # the first gear's length times its gain, and the halvings
_FITTED_PERIOD = 128  # adaptive taps cannot fit a longer pattern to a carrier that slips
_INSIDE = 0.99  # the share of the values that the table must reach
_COHERENT = 6  # deviations from the tone's mean to the threshold


@dataclass(frozen=True, eq=False, kw_only=True)
class Watched:
    """What the search reads, and how the detector for tracking responds."""

    signal: str
    format: Format
    columns: int
    values: Array
    """A stretch of it with the right phase."""
    tracked_bits: int
    slope: float
    """Codes of the tracked error for each radian."""
    gain: float
    """The most for tracking."""


def carrier_loop(link: Link, watched: Watched, delay: int) -> CarrierTracking:
    """A search as wide as the delay and the eye allow, and then tracking that is narrower."""
    assert link.frontend and link.channel.baud
    wanted, order = link.hardware.adaptation, link.modulation.symmetry
    offset = link.frontend.carrier_hz / link.channel.baud
    # No more than the link needs: a pattern also fits a carrier that slips once in each period.
    reach = max(_SPARE_RANGE * offset, 2.0 ** (FREQUENCY_BITS - 1 - MOST_PHASE_BITS))
    phase_bits = FREQUENCY_BITS - 1 - math.ceil(math.log2(reach))
    limit = 2.0 ** (FREQUENCY_BITS - 1 - phase_bits)
    search = _with_table(watched, order)
    cells = search.coarse.quantize(to_rails(watched.values, 2)) % 2**COARSE_BITS
    re, im = search.table[cells[:, 1], cells[:, 0]].T
    slope = order * re.mean()
    quiet = 2 * _SEARCHING_ERROR / link.modulation.power * slope**2 / power(im)
    gain = min(_DELAYED_GAIN / (delay + 1), quiet)
    tracking = 2.0**-wanted.carrier_step if wanted.carrier_step else min(watched.gain, gain)
    tracking = max(tracking, gain / 2**_MOST_GEARS)
    last_gear = max(math.floor(math.log2(gain / tracking)), 0)
    first = tracking * 2**last_gear

    # The mean of the tone must be short enough to follow it at the largest offset.
    recent_bits = int(np.clip(round(-math.log2(2 * math.pi * order * (offset + reach))), 1, 4))
    turning_slope = slope * 2**recent_bits
    steady = 2 * (gain * turning_slope / order) ** 2 / (power(im) + re.var())
    turning = min(gain / 3, steady)

    def shift(gain: float, slope: float) -> int:
        return max(round(math.log2(gain * 2**phase_bits / (2 * math.pi * slope))), 0)

    errors = shift(gain, slope), shift(tracking, watched.slope)
    pulls = shift(gain**2 / 4, slope), shift(tracking**2 / 4, watched.slope)
    pull = shift(turning, turning_slope)
    proportional, integral = min(errors), min(*pulls, pull)
    symbols = max(2 / gain, (_COHERENT * 1.5 / re.mean()) ** 2 * re.var() / 2, 2**recent_bits)
    coherence_bits = math.ceil(math.log2(symbols))
    search = replace(
        search,
        recent_bits=recent_bits,
        coherence_bits=coherence_bits,
        threshold=round(re.mean() / 3 * 2 ** (coherence_bits + 1)),
        needs_lock=link.modulation.is_complex,
        first_bits=round(math.log2(_DWELL / first)),
        last_gear=last_gear,
        searching=(errors[0] - proportional, pulls[0] - integral, pull - integral),
        tracking=(errors[1] - proportional, pulls[1] - integral),
    )
    return CarrierTracking(
        detector="decisions" if link.modulation.is_complex else "costas",
        delay=delay,
        proportional=proportional,
        integral=integral,
        phase_bits=phase_bits,
        search=search,
        searched=watched.signal,
        may_slip=order * limit > 1 / _FITTED_PERIOD,
        may_alias=order * (offset + limit) > 1 / 2,
    )


def _with_table(watched: Watched, order: int) -> CarrierSearch:
    """The search with its table, and no gains yet."""
    largest = np.quantile(abs(to_rails(watched.values, 2)).max(axis=1), _INSIDE)
    coarse = Format(COARSE_BITS, COARSE_BITS - 1 - math.ceil(math.log2(largest)))
    edges = np.arange(RADII + 1) * coarse.lsb / 2
    weights = ring_weights(watched.values, order, edges)
    # A level that is still too high must not make the search blind.
    outermost = int(np.searchsorted(edges, np.quantile(abs(watched.values), _INSIDE))) - 1
    weights[outermost:] = weights[min(outermost, RADII - 1)]
    weights *= (2 ** (TONE_BITS - 1) - 1) / abs(weights).max()
    return CarrierSearch(
        input=watched.format,
        columns=watched.columns,
        watched=0,
        coarse_frac=coarse.frac,
        order=order,
        weights=tuple(np.rint(weights).astype(int).tolist()),
        recent_bits=1,
        coherence_bits=1,
        threshold=0,
        tracked_bits=watched.tracked_bits,
        searching=(0, 0, 0),
        tracking=(0, 0),
        needs_lock=False,
        first_bits=0,
        last_gear=0,
    )
