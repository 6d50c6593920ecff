"""Place and route: of a core by itself between registers, or of a whole chip."""

import itertools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tapsmith.fpga import tools
from tapsmith.fpga.critical_path import CriticalPath, critical_path
from tapsmith.fpga.yosys import Netlist, as_json
from tapsmith.model.base.boards import Board
from tapsmith.model.base.resources import Resources
from tapsmith.model.common.errors import CheckError, InputError

CLOCK = "clk"

_RESET = "port rst[0]"
_OUT_OF_REACH_MHZ = 400.0
_ROUTER_PATIENCE = 150  # lines of its log, each of 1,000 tries; a whole core often takes 30
_FEW_DSPS = 8  # more do not lie side by side within reach of a small core


class FitError(CheckError):
    """A design needs more cells than the FPGA has, or cannot be placed or routed in it."""


@dataclass(frozen=True)
class Routed:
    fmax_mhz: float
    resources: Resources
    critical_path: CriticalPath
    dsps_timed: bool
    """If false, paths through DSP blocks were not timed, and `fmax_mhz` is at most theirs."""
    log: str = field(repr=False)


def place_and_route(netlist: Netlist, *, clock_mhz: float | None = None, seed: int = 1) -> Routed:
    """Time `netlist` with a register on each port. `clock_mhz` is the aim: a miss is no error."""
    board, module = netlist.board, _between_registers(netlist)
    options = board.placer.unconstrained or board.placer.pin_options
    with tools.workspace(_files(netlist, module, board.clock_pin)) as folder:
        log = _run(netlist, folder, options, clock_mhz or _OUT_OF_REACH_MHZ, seed)
        report = json.loads((folder / "report.json").read_text())
    for path in report["critical_paths"]:
        clock = path["to"].split()[-1]
        if path["from"] == path["to"] and CLOCK in re.split(r"[$_]", clock):
            return Routed(
                fmax_mhz=_capped(netlist, report["fmax"][clock]["achieved"]),
                resources=_packed(netlist, log),
                critical_path=critical_path(path["path"], module, board.family),
                dsps_timed=dsps_timed(netlist),
                log=log,
            )
    raise InputError(f"{netlist.top} has no path from register to register on {CLOCK}")


def route_to_pins(
    netlist: Netlist, pins: str, clock_mhz: float, seed: int
) -> tuple[str, float, Resources, str]:
    """A whole chip of one clock: what the packer reads, the fastest clock, the size and the log."""
    placer = netlist.board.placer
    with tools.workspace(_files(netlist, netlist.module, pins)) as folder:
        options = [*placer.pin_options, placer.routed_option, "routed"]
        log = _run(netlist, folder, options, clock_mhz, seed)
        clocks = json.loads((folder / "report.json").read_text())["fmax"].values()
        routed = (folder / "routed").read_text()
    fmax_mhz = _capped(netlist, min(clock["achieved"] for clock in clocks))
    return routed, fmax_mhz, _packed(netlist, log), log


def dsps_timed(netlist: Netlist) -> bool:
    return netlist.board.placer.times_dsps or not netlist.resources.dsps


def _capped(netlist: Netlist, mhz: float) -> float:
    return mhz if dsps_timed(netlist) else min(mhz, netlist.board.placer.dsp_limit_mhz)


def _files(netlist: Netlist, module: dict[str, Any], pins: str) -> dict[str, str]:
    """What nextpnr reads."""
    cells = netlist.with_inner_registers(module["cells"])
    if carry := netlist.board.placer.open_carry:
        into, out = carry
        carries = {bit for cell in cells.values() for bit in cell["connections"].get(out, ())}
        for name, cell in cells.items():
            if not carries.issuperset(cell["connections"].get(into, ())):
                others = {pin: bits for pin, bits in cell["connections"].items() if pin != into}
                cells[name] = cell | {"connections": others}
    return {"in.json": as_json(netlist.top, module | {"cells": cells}), "pins": f"{pins}\n"}


def check_clock(hertz: float | None, seed: int = 1) -> None:
    if hertz is not None and not 1e3 <= hertz <= 1e10:
        raise InputError(f"a clock of {hertz:g} Hz is out of range: give it in hertz, such as 100M")
    if not 0 <= seed < 1 << 31:
        raise InputError(f"the seed must lie between 0 and {(1 << 31) - 1}, not {seed}")


def _run(
    netlist: Netlist, folder: Path, options: Sequence[str], clock_mhz: float, seed: int
) -> str:
    board = netlist.board
    check_fit(netlist.top, netlist.resources, board)
    arguments = [
        *board.nextpnr,
        *options,
        *("--json", "in.json", "--top", netlist.top, "--report", "report.json"),
        *("--freq", str(clock_mhz), "--timing-allow-fail", "--seed", str(seed)),
        # By default the placer looks for many minutes for a site that a full chip does not have.
        *("--placer-heap-cell-placement-timeout", "80"),
    ]
    tool = board.placer.router

    def watch(log: str) -> None:
        if left := stuck_arcs(log):
            raise FitError(f"{netlist.top} is too dense for {board}: {left:,} wires find no route")

    try:
        if board.placer.pins_dsps and netlist.resources.dsps > _FEW_DSPS:
            tools.run(tool, [*arguments, "--no-route", "--write", "placed.json"], folder)
            _pin_dsps(folder, netlist)
        return tools.run(tool, arguments, folder, watch=watch)
    except tools.ToolError as error:
        check_fit(netlist.top, _packed(netlist, error.log), board)
        if re.search(r"(?i)unable to (place|find)|failed to (route|find|expand)", str(error)):
            raise FitError(f"{netlist.top} is too dense for {board}: {error}") from error
        raise


def stuck_arcs(log: str) -> int:
    """What the router has left, once that has stopped falling; else 0. It never gives up itself."""
    left = [int(count) for count in re.findall(r"(?m)^Info: +\d+ (?:\|[ \d]+){2}\| +(\d+)\|", log)]
    fewest = min(left, default=0)
    return fewest if fewest and len(left) - left.index(fewest) > _ROUTER_PATIENCE else 0


def _pin_dsps(folder: Path, netlist: Netlist) -> None:
    """Fix the DSP blocks where a first placement left them.

    The placer moves them to their rows so late that their registers do not follow.
    """
    [placed] = json.loads((folder / "placed.json").read_text())["modules"].values()
    module = json.loads((folder / "in.json").read_text())["modules"][netlist.top]
    for name, cell in module["cells"].items():
        if cell["type"] in netlist.board.family.cells.dsps:
            cell["attributes"]["BEL"] = placed["cells"][name]["attributes"]["NEXTPNR_BEL"]
    (folder / "in.json").write_text(as_json(netlist.top, module))


def _between_registers(netlist: Netlist) -> dict[str, Any]:
    """The module with its clock as the only pin, and a flip-flop in place of each other port bit.

    So paths to and from the ports are timed, and any number of ports fits any package. An input's
    flip-flop feeds itself: nothing optimises the netlist after this, and only timing is wanted.
    """
    family, module = netlist.board.family, netlist.module
    ports, cells = dict(module["ports"]), dict(module["cells"])
    if CLOCK not in ports:
        raise InputError(f"{netlist.top} has no port named {CLOCK}")
    clock = ports.pop(CLOCK)
    pins = (bits for cell in cells.values() for bits in cell["connections"].values())
    used = set(itertools.chain(*pins))
    named = (bit for net in module["netnames"].values() for bit in net["bits"])
    spare = itertools.count(max(bit for bit in (*used, *named) if isinstance(bit, int)) + 1)
    directions = dict(zip(family.cells.register_pins, ("input", "input", "output"), strict=True))
    for name, port in ports.items():
        for bit, index in {bit: index for index, bit in enumerate(port["bits"])}.items():
            if isinstance(bit, int) and bit in used:
                output = bit if port["direction"] == "input" else next(spare)
                nets = (clock["bits"], [bit], [output])
                cells[f"port {name}[{index}]"] = {
                    "type": family.cells.plain_register,
                    "parameters": dict(family.cells.register_settings),
                    "port_directions": directions,
                    "connections": dict(zip(family.cells.register_pins, nets, strict=True)),
                }
    # The placer hardly moves the source of so wide a net, and may leave it in a corner.
    is_large = netlist.resources.luts > netlist.board.room.luts // 4
    if is_large and netlist.board.middle and _RESET in cells:
        cells[_RESET]["attributes"] = {"BEL": netlist.board.middle}
    if pad := netlist.board.placer.clock_pad:
        kind, outer, inner = pad
        pin = [next(spare)]
        cells["clock pad"] = {
            "type": kind,
            "port_directions": {outer: "input", inner: "output"},
            "connections": {outer: pin, inner: clock["bits"]},
        }
        names = module["netnames"] | {f"{CLOCK}_inside": {"bits": clock["bits"]}}
        module = module | {"netnames": names | {CLOCK: {"bits": pin}}}
        clock = clock | {"bits": pin}
    return module | {"ports": {CLOCK: clock}, "cells": cells}


def _packed(netlist: Netlist, log: str) -> Resources:
    found = re.search(rf"\b{netlist.board.placer.placed_lut}: *(\d+)/", log)
    return replace(netlist.resources, luts=int(found[1])) if found else netlist.resources


def check_fit(top: str, resources: Resources, board: Board) -> None:
    if excess := resources.excess(board.room):
        raise FitError(f"{top} does not fit {board}: it needs {excess}")
