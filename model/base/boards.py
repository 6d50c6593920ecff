"""The boards that tapsmith builds for, and what their FPGAs hold."""

from dataclasses import dataclass
from typing import Any

from tapsmith.model.base.families import FAMILIES
from tapsmith.model.base.family import Family, Placer
from tapsmith.model.base.resources import Resources
from tapsmith.model.common.display import displayed, rows
from tapsmith.model.common.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str
    part: str
    family: Family
    room: Resources
    nextpnr: tuple[str, ...] = ()
    """The arguments that select the part."""
    clock_pin: str = ""
    """A constraint that puts the port `clk` on a clock pin, where nextpnr chooses none."""
    middle: str = ""
    """nextpnr's name for a flip-flop in the middle of a part that is slow to cross."""
    platform: str | None = None
    """Its pins, as the `module:Class` of an Amaranth platform."""
    programmer: str | None = None
    """openFPGALoader's name for it."""

    @property
    def placer(self) -> Placer:
        if not self.family.placer:
            raise InputError(
                f"no open tool places and routes for {self}, so it has no clock rate and no "
                "bitstream here: `tapsmith export` writes a project for the vendor's tools"
            )
        return self.family.placer

    def __str__(self) -> str:
        return f"{self.name} ({self.part})"


_MIDDLE_OF_85F = "X63/Y48/SLICEA.FF0"

BOARDS = {
    board.name: board
    for board in (
        Board(
            name="ulx3s",
            part="ECP5 LFE5U-85F, speed grade 6",
            family=FAMILIES["ecp5"],
            room=FAMILIES["ecp5"].devices["LFE5U*-85F"],
            nextpnr=("--85k", "--speed", "6", "--package", "CABGA381"),
            middle=_MIDDLE_OF_85F,
            platform="amaranth_boards.ulx3s:ULX3S_85F_Platform",
            programmer="ulx3s",
        ),
        Board(
            name="ecp5-evn",
            part="ECP5 LFE5UM5G-85F, speed grade 8",
            family=FAMILIES["ecp5"],
            room=FAMILIES["ecp5"].devices["LFE5U*-85F"],
            nextpnr=("--um5g-85k", "--speed", "8", "--package", "CABGA381"),
            middle=_MIDDLE_OF_85F,
            platform="amaranth_boards.ecp5_5g_evn:ECP55GEVNPlatform",
            programmer="ecp5_evn",
        ),
        Board(
            name="icebreaker",
            part="iCE40 UP5K",
            family=FAMILIES["ice40"],
            room=FAMILIES["ice40"].devices["iCE40UP5K"],
            nextpnr=("--up5k", "--package", "sg48"),
            platform="amaranth_boards.icebreaker:ICEBreakerPlatform",
            programmer="ice40_generic",
        ),
        Board(
            name="tang-primer-20k",
            part="Gowin GW2A-18C, speed grade 8",
            family=FAMILIES["gw2a"],
            room=FAMILIES["gw2a"].devices["GW2A-18C"],
            nextpnr=("--device", "GW2A-LV18PG256C8/I7", "--vopt", "family=GW2A-18C"),
            clock_pin='IO_LOC "clk" H11;',
            platform="amaranth_boards.tang_primer_20k:TangPrimer20kDockPlatform",
            programmer="tangprimer20k",
        ),
        Board(
            name="tang-nano-9k",
            part="Gowin GW1NR-9C, speed grade 6",
            family=FAMILIES["gw1n"],
            room=FAMILIES["gw1n"].devices["GW1N*-9C"],
            nextpnr=("--device", "GW1NR-LV9QN88PC6/I5", "--vopt", "family=GW1N-9C"),
            clock_pin='IO_LOC "clk" 52;',
            platform="amaranth_boards.tang_nano_9k:TangNano9kPlatform",
            programmer="tangnano9k",
        ),
        Board(
            name="crosslink-nx-evn",
            part="CrossLink-NX LIFCL-40, speed grade 9",
            family=FAMILIES["nexus"],
            room=FAMILIES["nexus"].devices["LIFCL-40"],
            nextpnr=("--device", "LIFCL-40-9BG400C", "--router", "router1"),
            clock_pin="ldc_set_location -site {L13} [get_ports clk]",
            platform="tapsmith.fpga.crosslink_nx_evn:CrossLinkNxEvnPlatform",
            programmer="crosslinknx_evn",
        ),
        Board(
            name="arty-a7",
            part="AMD Artix-7 XC7A35T",
            family=FAMILIES["xc7"],
            room=FAMILIES["xc7"].devices["xc7a35t*"],
        ),
    )
}

DEFAULT_BOARD = "ulx3s"


@displayed
@dataclass(frozen=True)
class BoardList:
    boards: tuple[Board, ...]

    def summary(self) -> dict[str, Any]:
        return {"boards": [{"name": b.name, "part": b.part, **vars(b.room)} for b in self.boards]}

    def describe(self) -> str:
        own = "`bitstream` also takes an Amaranth platform, as module:Class or file.py:Class."
        return rows(*((b.name, f"{b.part}: {b.room}") for b in self.boards), ("Your own", own))


def boards() -> BoardList:
    """List the boards that `synth` and `bitstream` know by name."""
    return BoardList(tuple(BOARDS.values()))


def find_board(name: str) -> Board:
    try:
        return BOARDS[name.strip().lower().replace("_", "-")]
    except KeyError:
        known = ", ".join(map(str, BOARDS.values()))
        raise InputError(f"there is no board {name!r}: choose from {known}") from None
