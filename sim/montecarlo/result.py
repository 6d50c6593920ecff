"""What a Monte-Carlo run counted, beside what theory predicts."""

from dataclasses import dataclass
from statistics import median_high
from typing import Any

from tapsmith.model.base.nodes import Nodes
from tapsmith.model.common.display import displayed, number_of, rows
from tapsmith.model.predict.prediction import Prediction
from tapsmith.sim.montecarlo.tally import Tally

MODEL_NAMES = {"float": "floating point", "fixed": "the bit-true model", "verilog": "the Verilog"}


@displayed
@dataclass(frozen=True, eq=False, kw_only=True)
class BerResult:
    """Bits are Gray mapped on each component. With no errors, only `ber_interval` says anything."""

    model: str
    seed: int
    tally: Tally
    bits_per_symbol: int
    ber_interval: tuple[float, float]
    prediction: Prediction | None
    start_up: int
    """Symbols in which adaptive taps settled after each reset, which are not counted."""
    seconds: float
    measured_snr_db: float | None = None
    taps: str | None = None
    """Of a core that stores several sets: the name of the one that was used."""
    overflow_warnings: tuple[str, ...] = ()
    ideal_front_end: bool = False
    """Whether the core's own was left out, as it is in floating point."""

    @property
    def nodes(self) -> Nodes:
        return self.tally.observed.nodes

    @property
    def passed(self) -> bool:
        """False if the Verilog differs from the bit-true model."""
        return not self.tally.observed.mismatches

    @property
    def warnings(self) -> list[str]:
        return [*self.tally.observed.failures, *self.overflow_warnings]

    @property
    def symbols(self) -> int:
        return self.tally.symbols

    @property
    def symbol_errors(self) -> int:
        return self.tally.symbol_errors

    @property
    def ser(self) -> float:
        return self.symbol_errors / self.symbols

    @property
    def ber(self) -> float:
        return self.tally.bit_errors / self.symbols / self.bits_per_symbol

    @property
    def predicted_ber(self) -> float | None:
        return self.prediction.ber if self.prediction else None

    @property
    def slips(self) -> int:
        return self.tally.slips

    @property
    def lock_symbols(self) -> list[int | None]:
        """For each reset of a front end, the symbols until its decisions were right, if ever."""
        return list(self.tally.locks)

    @property
    def failed_locks(self) -> int:
        return self.tally.locks.count(None)

    @property
    def worst_lock_symbols(self) -> int | None:
        """None if a front end failed to lock, or if the core has none."""
        return None if self.failed_locks else max(self._lock_times, default=None)

    @property
    def _lock_times(self) -> list[int]:
        return [symbols for symbols in self.tally.locks if symbols is not None]

    def summary(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "method": "count",
            "seed": self.seed,
            "symbols": self.symbols,
            "symbol_errors": self.symbol_errors,
            "bit_errors": self.tally.bit_errors,
            "slips": self.slips,
            "lock_symbols": self.lock_symbols,
            **self.tally.frames.summary(),
            "ser": self.ser,
            "ber": self.ber,
            "ber_interval": list(self.ber_interval),
            "bursts": self.tally.bursts.tolist(),
            "predicted_ber": self.predicted_ber,
            "prediction": self.prediction.summary() if self.prediction else None,
            "measured_snr_db": self.measured_snr_db,
            "taps": self.taps,
            "ideal_front_end": self.ideal_front_end,
            "nodes": self.nodes.summary(),
            "mismatches": self.tally.observed.mismatches if self.model == "verilog" else None,
            "symbols_per_second": self.symbols / self.seconds,
        }

    def describe(self) -> str:
        low, high = self.ber_interval
        speed = f"{self.symbols / self.seconds / 1e6:.3g} million a second"
        lines = [("Symbols", f"{self.symbols:,} through {MODEL_NAMES[self.model]}, {speed}")]
        if self.ideal_front_end:
            lines.append(("", "with the designed taps, and ideal gain, timing and carrier"))
        if self.start_up:
            lines.append(
                ("", f"counted once the loops had settled, after {self.start_up:,} symbols")
            )
        if self.symbol_errors:
            bursts = int(self.tally.bursts.sum())
            lines += [
                (
                    "Errors",
                    f"{number_of(self.symbol_errors, 'symbol')} in {number_of(bursts, 'burst')}",
                ),
                ("SER", f"{self.ser:.2e}"),
                ("BER", f"{self.ber:.2e}, between {low:.2e} and {high:.2e} with 95 % confidence"),
            ]
        else:
            lines += [("Errors", "none seen"), ("BER", f"below {high:.2e} with 97.5 % confidence")]
        if self.tally.frames.snrs_db:
            lines.append(("Frames", self.tally.frames.describe()))
        if self.tally.locks:
            lines.append(("Lock", self._describe_locks()))
        if self.tally.locks and not self.slips:
            lines.append(("Slips", "none"))
        if self.slips:
            left_out = "the symbols that they drop or add are not counted as errors"
            lines.append(("Slips", f"{self.tally.slips:,}; {left_out}"))
        predicted = self.prediction.describe() if self.prediction else "no formula for this design"
        lines.append(("Predicted", predicted))
        if self.measured_snr_db is not None:
            lines.append(("SNR", f"{self.measured_snr_db:.2f} dB, measured on this channel"))
        if self.taps:
            lines.append(("Taps", f"those for {self.taps}"))
        lines += [("FAILED", failure) for failure in self.tally.observed.failures]
        return rows(*lines) + f"\n\n{self.nodes.describe()}" * bool(self.nodes.ranges)

    def _describe_locks(self) -> str:
        times, resets = self._lock_times, len(self.tally.locks)
        found = f"after {len(times):,} of {resets:,} reset{'s' * (resets > 1)}"
        if not times:
            return found
        return (
            f"{found}, in {median_high(times):,} symbols at the median and {max(times):,} at worst"
        )
