"""How the hardware is laid out in time and space. Given the stages, it changes no output bit."""

from dataclasses import dataclass
from typing import Literal

from tapsmith.model.common.display import number_of

MAX_WARM_UP = 256
"""Of overlapped loops, in symbols."""
MAX_BLOCK_WARM_UP = 8192
"""Of a loop on blocks."""


@dataclass(frozen=True, kw_only=True)
class Architecture:
    """The choices that every component reads beside its stage."""

    taps: Literal["fixed", "reloadable", "adaptive", "solved"] = "fixed"
    """Constants in the logic; or registers, which firmware or a loop changes."""
    lanes: int = 1
    """Symbols in each beat."""
    clocks_per_symbol: int = 1
    """Beats are at least this many clocks apart, so that multipliers can be shared."""
    multipliers: Literal["logic", "dsp"] = "logic"
    """Products from shifts and adders, or on DSP blocks."""
    dsp_lanes: int = 0
    """With "logic" and variable taps: the first lanes of the FFE, which still take DSP blocks."""
    speculation: int | None = None
    """How many of the newest feedback taps are speculated on; None lets the component choose."""
    tlast: bool = False
    """Whether the streams have TLAST."""
    locked_pin: bool = False
    """Whether a receiver's `locked` register is an output pin too."""
    interrupt: bool = False
    """Whether a core with registers has the output `irq`."""

    @property
    def symbols_per_clock(self) -> float:
        return self.lanes / self.clocks_per_symbol

    def describe(self) -> str:
        pace = number_of(self.lanes, "lane")
        if self.clocks_per_symbol > 1:
            pace = f"{self.clocks_per_symbol:,} clocks for each beat"
        where = "on DSP blocks" if self.multipliers == "dsp" else "in logic"
        return f"{pace}, with products {'partly ' * bool(self.dsp_lanes)}{where}"
