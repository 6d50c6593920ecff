"""One simulation model for the block RAMs, of which Yosys has only the iCE40's.

A cell's pins and parameters are read as Yosys's own mapping writes them.
"""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tapsmith.model.common.errors import InputError

MODEL_FILE = Path(__file__).with_suffix(".v")
MODEL = "tapsmith_block_ram"

Bits = Sequence[int | str]
"""Nets by their numbers, and constants such as "0"."""
_WIDEST = 72


@dataclass(frozen=True, kw_only=True)
class _Port:
    clock: Bits = ()
    enable: Bits = ()
    address: Bits = ()
    write: Bits = ()
    byte_enables: Bits = ()
    reset: Bits = ()
    into: Bits = ()
    out: Bits = ()
    reads_while_writing: str = ""
    """Either "old" or "new", if it does."""
    has_register: bool = False


@dataclass(frozen=True)
class _Ram:
    ports: Sequence[_Port]
    contents: str
    """The lowest bit first."""
    byte: int = 9
    reset_needs_enable: bool = False


class _Cell:
    def __init__(self, cell: dict[str, Any]) -> None:
        self.type: str = cell["type"]
        self.settings: dict[str, str] = cell["parameters"]
        self._pins = cell["connections"]

    def __getitem__(self, name: str) -> list[int | str]:
        """A vector, or the pins that have this name and a number."""
        numbered = (self._pins.get(f"{name}{n}") for n in itertools.count())
        return list(self._pins.get(name) or itertools.chain(*itertools.takewhile(bool, numbered)))

    def number(self, name: str) -> int:
        text = self.settings[name]
        return int(text[1:]) if text.startswith("X") else int(text, 2)

    def rows(self, prefix: str, bits: int) -> str:
        """The parameters that are named by `prefix` and a count, the lowest bit first."""
        names = sorted(name for name in self.settings if re.fullmatch(rf"{prefix}\w\w", name))
        texts = (self.settings[name] for name in names)
        words = (int(t, 16) if t.startswith("0x") else int(t.replace("x", "0"), 2) for t in texts)
        return "".join(f"{word:0{bits}b}"[::-1] for word in words)


def _runs(bits: Any, length: int) -> list[Any]:
    return [bits[n : n + length] for n in range(0, len(bits), length)]


def _addressed(cell: _Cell, pin: str, width: int, byte: int = 9) -> dict[str, Any]:
    """In a word of several bytes, the address's lowest bits enable them."""
    enables = cell[pin][: width // byte] if width > byte else ["1"]
    return {"address": cell[pin], "byte_enables": enables}


def _lattice_port(cell: _Cell, side: str, into: Bits, out: Bits) -> _Port:
    width, mode = cell.number(f"DATA_WIDTH_{side}"), cell.settings.get(f"WRITEMODE_{side}", "")
    return _Port(
        clock=cell[f"CLK{side}"],
        enable=cell[f"CE{side}"],
        write=cell[f"WE{side}"],
        reset=cell[f"RST{side}"],
        into=into[:width],
        out=out[:width],
        reads_while_writing={"WRITETHROUGH": "new", "READBEFOREWRITE": "old"}.get(mode, ""),
        has_register=cell.settings.get(f"REGMODE_{side}") == "OUTREG",
        **_addressed(cell, f"AD{side}", width),
    )


def _ecp5(cell: _Cell) -> _Ram:
    """A port of 36 bits borrows the other's data pins."""
    reads_wide = cell.number("DATA_WIDTH_B") == 36
    first = _lattice_port(cell, "A", cell["DIA"] + cell["DIB"], cell["DOA"] * (not reads_wide))
    second = _lattice_port(cell, "B", cell["DIB"], cell["DOA"] * reads_wide + cell["DOB"])
    return _Ram([first, second], "".join(w[:18] for w in _runs(cell.rows("INITVAL_", 320), 20)))


def _nexus(cell: _Cell) -> _Ram:
    if cell["ADA"]:
        ports = [_lattice_port(cell, side, cell[f"DI{side}"], cell[f"DO{side}"]) for side in "AB"]
    else:
        width, out = cell.number("DATA_WIDTH_W"), cell["DO"][: cell.number("DATA_WIDTH_R")]
        clock, where = cell["CLK"] + cell["CLKR"], _addressed(cell, "ADW", width)
        ports = [
            _Port(enable=cell["CEW"], write=["1"], into=cell["DI"][:width], **where),
            _Port(clock=clock, enable=cell["CER"], address=cell["ADR"], reset=cell["RST"], out=out),
        ]
    contents = "".join(word[:9] for word in _runs(cell.rows("INITVAL_", 320), 10))
    return _Ram(ports, contents, reset_needs_enable=True)


def _gowin(cell: _Cell) -> _Ram:
    byte = 9 if "X9" in cell.type else 8

    def port(side: str, number: str, into: Bits, out: Bits, write: Bits) -> _Port:
        width = cell.number(f"BIT_WIDTH{number and '_'}{number}")
        mode = int(cell.settings.get(f"WRITE_MODE{number}", "0"), 2)
        return _Port(
            clock=cell[f"CLK{side}"],
            enable=cell[f"CE{side}"],
            write=write,
            reset=cell[f"RESET{side}"],
            into=into[:width],
            out=out[:width],
            reads_while_writing=("", "new", "old")[mode],
            **_addressed(cell, f"AD{side}", width, byte),
        )

    if cell.type.startswith("SP"):
        ports = [port("", "", cell["DI"], cell["DO"], cell["WRE"]), _Port()]
    elif cell.type.startswith("SDP"):
        ports = [port("A", "0", cell["DI"], [], ["1"]), port("B", "1", [], cell["DO"], [])]
    else:
        ports = [
            port(side, number, cell[f"DI{side}"], cell[f"DO{side}"], cell[f"WRE{side}"])
            for side, number in ("A0", "B1")
        ]
    return _Ram(ports, cell.rows("INIT_RAM_", 32 * byte), byte)


def _amd(cell: _Cell) -> _Ram:
    """The ninth bit of each byte has pins and parameters of its own."""
    starts = (
        cell.settings.get(f"{kind}_{side}", "") for kind in ("INIT", "SRVAL") for side in "AB"
    )
    if "1" in "".join(starts) or cell.settings.get("RAM_EXTENSION_A", "NONE") != "NONE":
        raise InputError(
            f"the netlist has a {cell.type} that is cascaded or does not start at zero, of which "
            "there is no model: check the netlist for another board, or the Verilog itself"
        )
    size = 2 if "18" in cell.type else 4
    is_simple = cell.settings["RAM_MODE"] == "SDP"

    def data(way: str, side: str) -> list[int | str]:
        eights = _runs(cell[f"D{way}{side}D{way}"][: 8 * size], 8)
        ninths = cell[f"D{way}P{side}D{way}P"]
        return [
            bit for eight, ninth in zip(eights, ninths, strict=False) for bit in (*eight, ninth)
        ]

    def port(side: str, name: str, enables: Bits, reset: Bits) -> _Port:
        written, read = (cell.number(f"{kind}_WIDTH_{side}") for kind in ("WRITE", "READ"))
        into = data("I", "A") + data("I", "B") if written > 9 * size else data("I", side)
        out = data("O", "A") + data("O", "B") if is_simple else data("O", side)
        modes = {"WRITE_FIRST": "new", "READ_FIRST": "old"}
        return _Port(
            clock=cell[f"CLK{name}CLK"],
            enable=cell[f"EN{name}EN"],
            address=cell[f"ADDR{name}ADDR"][: 13 + size // 2],
            write=["1"] * bool(written),
            byte_enables=enables[: max(written // 9, 1)],
            reset=reset,
            into=into[:written],
            out=out[:read],
            reads_while_writing=modes.get(cell.settings[f"WRITE_MODE_{side}"], ""),
        )

    ports = [
        port("A", "ARD", cell["WEA"], cell["RSTRAMARSTRAM"]),
        port("B", "BWR", cell["WEBWE"], cell["RSTRAMB"]),
    ]
    ninths = cell.rows("INITP_", 256)
    eights = _runs(cell.rows("INIT_", 256), 8)
    contents = "".join(eight + ninth for eight, ninth in zip(eights, ninths, strict=True))
    return _Ram(ports, contents, reset_needs_enable=True)


_READERS: dict[str, Callable[[_Cell], _Ram]] = {
    "DP16KD": _ecp5,
    **dict.fromkeys(["DP16K", "PDP16K", "PDPSC16K"], _nexus),
    **dict.fromkeys(["SP", "SPX9", "SDPB", "SDPX9B", "DPB", "DPX9B"], _gowin),
    **dict.fromkeys(["RAMB18E1", "RAMB36E1"], _amd),
}


def with_stand_ins(module: dict[str, Any]) -> dict[str, Any]:
    """Yosys's JSON form of a netlist, with a `MODEL` in place of each of those block RAMs."""
    pins = (bits for cell in module["cells"].values() for bits in cell["connections"].values())
    nets = itertools.chain(*pins, *(net["bits"] for net in module["netnames"].values()))
    spare = itertools.count(max(bit for bit in nets if isinstance(bit, int)) + 1)
    cells = {
        name: _stand_in(_READERS[cell["type"]](_Cell(cell)), spare)
        for name, cell in module["cells"].items()
        if cell["type"] in _READERS
    }
    return module | {"cells": module["cells"] | cells}


def _stand_in(ram: _Ram, spare: Iterator[int]) -> dict[str, Any]:
    def pins(name: str, size: int, fill: Iterator[int | str] | None = None) -> Bits:
        ends = (itertools.chain(getattr(p, name), fill or itertools.repeat("0")) for p in ram.ports)
        return ["0" if bit == "x" else bit for end in ends for bit in itertools.islice(end, size)]

    def each(bits: int, value: Callable[[_Port], int]) -> str:
        return "".join(f"{value(port):0{bits}b}" for port in reversed(ram.ports))

    sizes = {"enable": 1, "write": 1, "reset": 1, "byte_enables": 8, "address": 16}
    clocks = (bit for port in ram.ports for bit in port.clock if isinstance(bit, int))
    return {
        "type": MODEL,
        "parameters": {
            "BYTE": f"{ram.byte:032b}",
            "BYTES": f"{len(ram.contents) // ram.byte:032b}",
            "INIT": ram.contents[::-1],
            "WRITE_WIDTHS": each(8, lambda port: len(port.into)),
            "READ_WIDTHS": each(8, lambda port: len(port.out)),
            "READS_OLD": each(1, lambda port: port.reads_while_writing == "old"),
            "READS_NEW": each(1, lambda port: port.reads_while_writing == "new"),
            "HAS_REGISTER": each(1, lambda port: port.has_register),
            "RESET_NEEDS_ENABLE": f"{ram.reset_needs_enable:b}",
        },
        "connections": {name: pins(name, size) for name, size in sizes.items()}
        | {"clk": [next(clocks)], "in": pins("into", _WIDEST), "out": pins("out", _WIDEST, spare)},
    }
