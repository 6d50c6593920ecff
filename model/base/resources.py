"""Amounts of an FPGA's cells."""

from dataclasses import astuple, dataclass

from tapsmith.model.common.display import number_of


@dataclass(frozen=True)
class Resources:
    """Amounts of an FPGA's four kinds of cell.

    On ECP5 a LUT is a LUT4 site, whether it holds logic, a carry or RAM. On iCE40 it is a logic
    cell, which a flip-flop takes up even if it needs no logic.
    """

    luts: int = 0
    flip_flops: int = 0
    dsps: int = 0
    brams: int = 0

    def __str__(self) -> str:
        return ", ".join(number_of(count, noun[:-1]) for noun, count in self.by_noun().items())

    def by_noun(self) -> dict[str, int]:
        nouns = ("LUTs", "flip-flops", "DSP blocks", "block RAMs")
        return dict(zip(nouns, astuple(self), strict=True))

    def excess(self, room: "Resources") -> str:
        """What there is more of than `room` holds, in words; empty if everything fits."""
        limits = room.by_noun()
        return " and ".join(
            f"{count:,} {noun} of {limits[noun]:,}"
            for noun, count in self.by_noun().items()
            if count > limits[noun]
        )
