"""What equalizing a capture came to."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from tapsmith.model.base.nodes import Nodes
from tapsmith.model.channel.findings import Offsets
from tapsmith.model.common.arrays import Array
from tapsmith.model.common.display import displayed, number_of, rows
from tapsmith.sim.montecarlo.result import MODEL_NAMES

_MOST_SHOWN = 5
_SYNCHRONIZED = {
    "core": "The core found the timing, the gain and any carrier, from the raw samples.",
    "floating point": "The timing, the gain and any carrier came from floating point: this core "
    "has no front end.",
}


@displayed
@dataclass(frozen=True, kw_only=True)
class RunResult:
    file: Path | None
    model: str
    symbols: int
    snr_db: float | None
    """At the slicer, after the training. None if the decisions cannot be trusted."""
    designed_snr_db: float | None
    """None for a single block."""
    bursts: list[Offsets]
    """Their symbols stand in the file one after another."""
    synchronized_by: Literal["core", "floating point"] | None
    """What found the timing, the gain and the carrier. None if the samples needed nothing."""
    level_dbfs: float | None = None
    """Of a front end's raw samples."""
    locked: list[list[int]] | None = None
    """For a front end, the first row and the end of each stretch with `locked` high."""
    passed: bool
    notes: list[str]
    warnings: list[str]
    nodes: Nodes = field(default_factory=Nodes)
    mismatches: int | None = None
    """Symbols at which the Verilog differs from the bit-true model, if it was run."""
    arrays: dict[str, Any] = field(default_factory=dict)
    """With no `file`, what it would have held."""

    @property
    def decisions(self) -> Array | None:
        return self.arrays.get("symbol")

    @property
    def soft(self) -> Array | None:
        return self.arrays.get("soft")

    def summary(self) -> dict[str, Any]:
        bursts = [burst.model_dump() for burst in self.bursts]
        figures = {name: value for name, value in vars(self).items() if name != "arrays"}
        return figures | {"bursts": bursts, "nodes": self.nodes.summary()}

    def describe(self) -> str:
        shown = [
            (f"Burst {number}", f"{number_of(burst.symbols, 'symbol')}, {burst.describe()}")
            for number, burst in enumerate(self.bursts[:_MOST_SHOWN], 1)
        ]
        locked = self.locked or []
        shown += [("Locked", f"rows {first:,} to {end:,}") for first, end in locked[:_MOST_SHOWN]]
        if more := len(self.bursts) + len(locked) - len(shown):
            shown.append(("", f"and {more:,} more"))
        if self.level_dbfs is not None:
            shown.insert(0, ("Level", f"{self.level_dbfs:.1f} dBFS"))
        if self.synchronized_by:
            shown.append(("", _SYNCHRONIZED[self.synchronized_by]))
        snr = "unknown" if self.snr_db is None else f"{self.snr_db:.2f} dB"
        shown += [("", note) for note in self.notes]
        if designed := self.designed_snr_db:
            snr += f" through {MODEL_NAMES[self.model]}, where the design has {designed:.2f} dB"
            shown.append(("SNR", snr))
        shown.append(("Symbols", f"{self.symbols:,} in {self.file or 'memory'}"))
        return rows(*shown) + f"\n\n{self.nodes.describe()}" * bool(self.nodes.ranges)
