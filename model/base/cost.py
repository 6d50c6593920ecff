"""What the cost model knows about one block."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeAlias, TypeVar

from tapsmith.model.base.architecture import Architecture
from tapsmith.model.base.block import Block
from tapsmith.model.base.family import Family
from tapsmith.model.base.memory import Memory
from tapsmith.model.base.timing import Timing

Spec = TypeVar("Spec", bound=Block)

Terms: TypeAlias = dict[str, float]
"""Named parts of an amount, counted from the structure. The fit scales each; a new one counts 1."""

DSP_NS = 6.2
"""Through a DSP block, from the registers beside it."""


class BlockCost(ABC, Generic[Spec]):
    """A block under an architecture, without its soft values, which most users leave open.

    The block called `name` has its subclass in `model/blocks/<name>/cost.py`.
    """

    wire_share: float = 1
    """Of the delay that a large core's wires add to a path, the share that its own gets."""

    def __init__(self, spec: Spec, architecture: Architecture, family: Family) -> None:
        self.spec = spec
        self.architecture = architecture
        self.family = family

    @classmethod
    def of(cls, spec: Spec, architecture: Architecture, family: Family) -> "BlockCost[Spec]":
        """A block with several forms of hardware picks the cost of the right one here."""
        return cls(spec, architecture, family)

    @abstractmethod
    def luts(self) -> Terms: ...

    @abstractmethod
    def flip_flops(self) -> Terms: ...

    @abstractmethod
    def period_ns(self) -> Terms:
        """The slowest path, as on an ECP5 of speed grade 6."""

    @abstractmethod
    def timing(self) -> Timing:
        """Exactly that of its component: it sizes the queue, and says whether a loop closes."""

    def dsps(self) -> int:
        return 0

    def memories(self) -> list[Memory]:
        """Those that may go into block RAM."""
        return []

    def copies(self) -> "list[tuple[int, BlockCost[Any]]]":
        """Other blocks that it holds, each with its number. They are not among its own terms."""
        return []

    def brams(self) -> int:
        return sum(map(self.family.block_rams, self.memories()))

    def with_variable_taps(self) -> "BlockCost[Any]":
        """The cost of the hardware whose taps are inputs."""
        return self

    def obstacle(self) -> str | None:
        """Why this cannot be built for any board, and what to change."""
        return None

    def ways_to_shrink(self) -> list[str]:
        """Changes to the link, such as "use fewer forward_taps", that would make this smaller."""
        return []

    def ways_to_save_memory(self) -> list[str]:
        """The same, where the block RAMs are what does not fit."""
        return self.ways_to_shrink()

    @property
    def on_dsp(self) -> bool:
        return self.architecture.multipliers == "dsp"


class UnfittedCost(BlockCost[Spec]):
    """The fit has no weights for it. Its terms are what an ECP5 takes, and a family scales them."""

    @abstractmethod
    def logic(self) -> Terms:
        """The LUTs."""

    def path_ns(self) -> float:
        """The slowest path in logic: by default an adder and a multiplexer."""
        return 4.0

    def luts(self) -> Terms:
        return {name: self.family.lut_scale * amount for name, amount in self.logic().items()}

    def period_ns(self) -> Terms:
        return {"path": max(self.family.delay_scale * self.path_ns(), DSP_NS * bool(self.dsps()))}
