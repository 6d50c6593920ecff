"""How the hardware is laid out in time and space. None of it changes an output bit."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """The choices that every component reads beside its stage."""

    lanes: int = 1
    """Symbols in each beat."""
    clocks_per_symbol: int = 1
    """Beats are at least this many clocks apart, so that multipliers can be shared."""
    multipliers: Literal["logic", "dsp"] = "logic"
    """Constant taps as shift-and-add networks, or as products that map to DSP blocks."""
    speculation: int | None = None
    """How many of the newest feedback taps are speculated on; None lets the component choose."""

    @property
    def symbols_per_clock(self) -> float:
        return self.lanes / self.clocks_per_symbol
