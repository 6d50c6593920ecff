"""The memories and the clocks round the engines. The hardware and its cost both follow this."""

from dataclasses import dataclass
from typing import Self

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.boards import BOARDS, DEFAULT_BOARD
from tapsmith.model.base.memory import Memory
from tapsmith.model.blocks.block_parallel.spec import BlockParallel
from tapsmith.model.blocks.block_parallel.timetable import Timetable
from tapsmith.model.datapath.clocks import pick_clocks

READ_CLOCKS = 2
"""A block RAM is slow to read, so a register follows it at once."""
STEP_CLOCKS = {"dfe": 3, "precoder": 2}
"""The loops that can form a ring, and the clocks from a symbol to its outputs there."""
_MOST_SHARING = 8


@dataclass(frozen=True)
class Banks:
    """The memories for one field. Neighbouring places in a row share one, to fill its width."""

    table: Timetable
    bits: int
    depth: int

    @property
    def sharing(self) -> int:
        """The places in each. It is the fewest that take the fewest block RAMs on an ECP5."""
        ram, table = BOARDS[DEFAULT_BOARD].family.block_ram, self.table
        options = [places for places in range(1, _MOST_SHARING + 1) if table.spare % places == 0]
        return min(options, key=lambda n: ram.cheapest(Memory(n * self.bits, self.depth))[1] / n)

    @property
    def memories(self) -> list[Memory]:
        sharing = self.sharing
        return [Memory(sharing * self.bits, self.depth)] * (self.table.engines // sharing)


@dataclass(frozen=True)
class Clocks:
    """From a beat at the stage's input to each of its steps."""

    table: Timetable
    is_ring: bool
    """Whether the engines move from column to column. If not, the symbols are rotated to them."""

    @classmethod
    def of(cls, spec: BlockParallel, architecture: Architecture) -> Self:
        """A ring needs a loop that takes a symbol in one clock."""
        is_plain = architecture.taps == "fixed" and not architecture.speculation
        return cls(spec.timetable, is_plain and spec.loop.name in STEP_CLOCKS)

    @property
    def rotation(self) -> int:
        """How long one takes: a clock for each choice of one in two."""
        return 0 if self.is_ring else (self.table.engines - 1).bit_length()

    @property
    def write(self) -> int:
        """At which a beat is written, and the engines' symbols are read."""
        return 1 + pick_clocks((self.table.ratio - 1).bit_length())

    @property
    def start(self) -> int:
        """At which the engines take their symbols."""
        return self.write + READ_CLOCKS + max(self.rotation, 1)

    @property
    def sorting(self) -> int:
        """From the engines' outputs until they are written."""
        return 0 if self.is_ring else 1 + self.rotation

    @property
    def after(self) -> int:
        """From the engines' outputs to the stage's."""
        return self.sorting + READ_CLOCKS + pick_clocks((self.table.ratio + 1).bit_length())
