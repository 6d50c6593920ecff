"""What a rare-event run estimated, and how far to trust it.

An estimate has not converged in any of these cases:

- It is less certain than a count of 100 errors.
- One burst has more than 5 % of the weight.
- Errors appear that no stimulus explains.
- The prediction is more than 4 times higher.
- Overlapped loops or blocks that have not caught up are predicted to add more than a tenth, at that
  noise.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from scipy import special

from tapsmith.model.base.nodes import Nodes
from tapsmith.model.common.display import displayed, number_of, rows
from tapsmith.model.predict.prediction import Prediction
from tapsmith.sim.montecarlo.tally import Tally

LOWEST_RATE = 1e-30
"""Of a lower rate, the method says only that it is lower."""
FEWEST_ERRORS = 100
"""Effective errors, which give about ±25 %. With fewer, their own spread is not known well."""

_PREDICTION_FACTOR = 4  # more than any prediction that was tested is off by
_TAIL = 0.025
_LARGEST_SHARE = 0.05


@dataclass(frozen=True)
class Weights:
    """Sums over sites, which are independent. Each burst counts with its odds."""

    symbols: int = 0
    sites: int = 0
    bursts: int = 0
    strays: int = 0
    first_errors: float = 0.0
    symbol_errors: float = 0.0
    bit_errors: float = 0.0
    clipped: float = 0.0
    """The bit errors of the bursts that began with a clipped sample in the FFE."""
    squares: float = 0.0
    """Of each site's bit errors."""
    largest: float = 0.0

    def __add__(self, other: "Weights") -> "Weights":
        sums = {name: value + vars(other)[name] for name, value in vars(self).items()}
        return replace(Weights(**sums), largest=max(self.largest, other.largest))

    @classmethod
    def of(cls, tally: Tally) -> "Weights":
        """A plain count: each symbol is a site, with odds of 1."""
        bursts, bits = int(tally.bursts.sum()), tally.bit_errors
        return cls(
            symbols=tally.symbols,
            sites=tally.symbols,
            bursts=bursts,
            first_errors=bursts,
            symbol_errors=tally.symbol_errors,
            bit_errors=bits,
            squares=max(tally.squares - bits**2 / tally.cells, bits),
            largest=bits / bursts,
        )

    @property
    def is_even(self) -> bool:
        """Whether no burst has much of the weight."""
        return self.largest <= _LARGEST_SHARE * self.bit_errors

    def is_negligible(self, unit: float) -> bool:
        """With a margin, since few bursts may have been seen."""
        return bool(self.squares) and self.interval()[1] * unit < LOWEST_RATE / 1000

    @property
    def effective(self) -> float:
        """How many lone errors a plain count would need to be as sure."""
        return self.bit_errors**2 / self.squares if self.squares else 0.0

    def interval(self) -> tuple[float, float]:
        """95 % bounds on the bit errors of a site: Fay and Feuer's (1997), for a weighted count.

        The upper one allows for one more burst as heavy as the heaviest so far.
        """

        def quantile(mean: float, variance: float, share: float) -> float:
            size = variance / mean
            return float(special.gammaincinv(mean / size, share)) * size / self.sites

        high = quantile(self.bit_errors + self.largest, self.squares + self.largest**2, 1 - _TAIL)
        return quantile(self.bit_errors, self.squares, _TAIL), high


@displayed
@dataclass(frozen=True, eq=False, kw_only=True)
class RareResult:
    """From the bit-true model. Unless it has `converged`, the true rate may be far higher."""

    seed: int
    symbols: int
    """Simulated, with those of the search."""
    weights: Weights
    unit: float
    """The probability that a weight of 1 stands for."""
    bits_per_symbol: int
    prediction: Prediction | None
    seconds: float
    is_counted: bool = False
    """Whether errors were so common that they were simply counted."""
    is_cramped: bool = False
    """Whether errors came too long after the stimuli for their cause to be known."""
    left_out: float = 0.0
    """The predicted BER of errors that no stimulus aims at."""
    least: float = 0.0
    """The BER that a short plain count has shown, at least."""
    measured_snr_db: float | None = None
    nodes: Nodes = field(default_factory=Nodes)
    """In plain traffic."""

    @property
    def ser(self) -> float:
        return self._rate(self.weights.symbol_errors)

    @property
    def ber(self) -> float:
        return self._rate(self.weights.bit_errors) / self.bits_per_symbol

    @property
    def ber_interval(self) -> tuple[float, float]:
        """At 95 %. An estimate that has not converged has no upper bound but 1."""
        low, high = self._bounds
        return (low, high) if self.converged else (max(low, self.least), 1.0)

    @property
    def effective_errors(self) -> float:
        return self.weights.effective

    @property
    def clipped_share(self) -> float | None:
        """Of the wrong bits, those in bursts that began with a clipped sample in the FFE."""
        return None if self.is_counted else self.weights.clipped / (self.weights.bit_errors or 1)

    @property
    def converged(self) -> bool:
        return self._doubt is None

    @property
    def passed(self) -> bool:
        return self.converged

    @property
    def warnings(self) -> list[str]:
        return [f"the estimate has not converged: {self._doubt}"] if self._doubt else []

    @property
    def predicted_ber(self) -> float | None:
        return self.prediction.ber if self.prediction else None

    def is_far_below(self, predicted_ber: float) -> bool:
        return predicted_ber > _PREDICTION_FACTOR * self._bounds[1]

    def summary(self) -> dict[str, Any]:
        return {
            "model": "fixed",
            "method": "count" if self.is_counted else "rare",
            "seed": self.seed,
            "symbols": self.symbols,
            "ser": self.ser,
            "ber": self.ber,
            "ber_interval": list(self.ber_interval),
            "converged": self.converged,
            "effective_errors": self.effective_errors,
            "clipped_share": self.clipped_share,
            "predicted_ber": self.predicted_ber,
            "prediction": self.prediction.summary() if self.prediction else None,
            "symbols_per_second": self.symbols / self.seconds,
            "measured_snr_db": self.measured_snr_db,
            "nodes": self.nodes.summary(),
        }

    def describe(self) -> str:
        weights, (low, high) = self.weights, self.ber_interval
        how = "where errors were common" if self.is_counted else "with errors provoked"
        lines = [("Symbols", f"{self.symbols:,} through the bit-true model, {how}")]
        if not self.converged:
            lines.append(("BER", f"NOT CONVERGED: above {low:.2e}, and perhaps far above"))
        elif self._is_negligible:
            lines.append(("BER", f"below {LOWEST_RATE:.0e}"))
        else:
            worth = f"as sure as a count of {self.effective_errors:,.0f} lone errors"
            each = f"{weights.symbol_errors / weights.first_errors:.2f} wrong symbols per burst"
            lines += [
                ("Errors", f"{number_of(weights.bursts, 'burst')}, {worth}"),
                ("SER", f"{self.ser:.2e}, {each}"),
                ("BER", f"{self.ber:.2e}, between {low:.2e} and {high:.2e} with 95 % confidence"),
            ]
            if share := round(100 * (self.clipped_share or 0)):
                lines.append(("Clipping", f"{share} % of that has a clipped sample in the FFE"))
        predicted = self.prediction.describe() if self.prediction else "no formula for this design"
        return rows(*lines, ("Predicted", predicted))

    def _rate(self, total: float) -> float:
        return total * self.unit / max(self.weights.sites, 1)

    @property
    def _is_negligible(self) -> bool:
        """No push made an error, or those that did are far too rare to matter."""
        return not self.weights.sites or self.weights.is_negligible(self.unit)

    @property
    def _bounds(self) -> tuple[float, float]:
        if self._is_negligible:
            return 0.0, LOWEST_RATE
        if not self.weights.squares:
            return 0.0, 1.0
        low, high = (end * self.unit / self.bits_per_symbol for end in self.weights.interval())
        return low, min(high, 1.0)

    @property
    def _doubt(self) -> str | None:
        weights, high = self.weights, self._bounds[1]
        if self.is_cramped or self.least > high:
            return "there are errors that its stimuli do not explain: use --method count"
        if not self._is_negligible and weights.effective < FEWEST_ERRORS:
            return (
                f"it is only as sure as a count of {number_of(int(weights.effective), 'error')}, "
                f"and {FEWEST_ERRORS} are needed: raise --symbols"
            )
        if not (self._is_negligible or weights.is_even):
            return "one burst has too much of the weight: raise --symbols"
        if self.is_counted:
            return None
        if self.left_out > high / 10:
            return (
                f"it leaves out the errors of loops that start with no history, which are "
                f"predicted at {self.left_out:.1e}: lengthen their warm-up, or use the prediction"
            )
        if self.is_far_below(self.predicted_ber or 0):
            return "the prediction is far higher, so the search may have missed a kind of error"
        return None
