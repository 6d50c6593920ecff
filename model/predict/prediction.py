"""A predicted error rate.

The noise and the rounding are added to the real distribution of the residual ISI. Clipping is found
by importance sampling of the data and the noise, through any precoder. Error propagation comes from
a Markov chain of up to 20,000 states, or else from simulated bursts.

The tests compare predictions with counts on measured channels from 1e-2 down to 1e-7, with and
without clipping. They check lower rates against closed forms and the rare method.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from tapsmith.model.common.arrays import Array
from tapsmith.model.common.display import displayed
from tapsmith.model.predict.fec import WrongBits
from tapsmith.model.predict.onsets import Slicer

LONGEST_BURST = 64
"""Longer bursts are counted as of this length."""

TRUSTED_RATE = 1e-15
"""Lower rates are computed, but printed only as below this."""


class Propagation(Protocol):
    """A slicer and its feedback, from which a prediction was made."""

    @property
    def slicer(self) -> Slicer: ...

    @property
    def feedback(self) -> Array: ...

    def wrong_bits(self) -> WrongBits | None:
        """Of sampled bursts, behind any decoder. None where errors are independent."""


@displayed
@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction:
    """A burst runs from an error until the feedback is clean again. Bits are Gray mapped."""

    ser: float
    ber: float
    first_error_rate: float
    """The symbol error rate if no error propagated."""
    errors_per_burst: float
    bit_errors_per_burst: float
    burst_lengths: Array
    """The share of bursts that span 1, 2, ... symbols, from first error to last."""
    method: str
    approximate: bool = False
    """Whether the propagation was sampled, because its chain has too many states."""
    propagation: Propagation | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """For workers, which need the figures only."""
        return vars(self) | {"propagation": None}

    def summary(self) -> dict[str, Any]:
        figures = {name: value for name, value in vars(self).items() if name != "propagation"}
        return figures | {"burst_lengths": self.burst_lengths.tolist()}

    def describe(self) -> str:
        bursts = f"{self.errors_per_burst:.2f} wrong symbols per burst"
        return f"BER {rate_text(self.ber)}, {bursts} ({self.method})"


def mean_prediction(each: Sequence[Prediction | None]) -> Prediction | None:
    """Of streams, or of the sets of a rational FFE, which have equal shares of the symbols."""
    known = [one for one in each if one]
    if len(known) < len(each) or len(each) == 1:
        return each[0] if len(each) == 1 else None
    bursts = [one.ser / one.errors_per_burst for one in known]

    def mean(name: str, weights: list[float] | None = None) -> Any:
        return np.average([getattr(one, name) for one in known], axis=0, weights=weights)

    has_bursts = any(one.errors_per_burst > 1 for one in known)
    return Prediction(
        ser=float(mean("ser")),
        ber=float(mean("ber")),
        first_error_rate=float(mean("first_error_rate")),
        errors_per_burst=float(mean("errors_per_burst", bursts)),
        bit_errors_per_burst=float(mean("bit_errors_per_burst", bursts)),
        burst_lengths=mean("burst_lengths", bursts),
        method=f"{known[0].method}; the mean of {len(known)} filters"
        + ", each as if it served a whole burst" * has_bursts,
        approximate=has_bursts or any(one.approximate for one in known),
    )


def rate_text(rate: float) -> str:
    return f"below {TRUSTED_RATE:.0e}" if rate < TRUSTED_RATE else f"{rate:.2e}"
