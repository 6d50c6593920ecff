"""Synthesis: any Verilog to a netlist of one family's cells."""

import json
import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from tapsmith.fpga import block_ram, tools
from tapsmith.fpga.cell_models import extra_models
from tapsmith.fpga.output_registers import Cell, with_output_registers, with_product_registers
from tapsmith.model.base.boards import Board
from tapsmith.model.base.resources import Resources
from tapsmith.model.common.errors import InputError


@dataclass(frozen=True)
class Netlist:
    """One flat module, mapped to the cells of `board`."""

    top: str
    board: Board
    module: dict[str, Any] = field(repr=False)
    """In Yosys's JSON form."""
    log: str = field(repr=False)

    @property
    def resources(self) -> Resources:
        """Packing adds some LUTs to these, where carry chains begin and end."""
        family = self.board.family
        cells = Counter(cell["type"] for cell in self.module["cells"].values())

        def count(sizes: Mapping[str, float]) -> int:
            return math.ceil(sum(cells[name] * size for name, size in sizes.items()))

        return Resources(
            luts=count(family.cells.lut_sites),
            flip_flops=count({name: 1 for name in cells if name.startswith(family.cells.register)}),
            dsps=count(family.cells.dsps),
            brams=count(family.cells.brams),
        )

    def with_inner_registers(self, cells: dict[str, Cell]) -> dict[str, Cell]:
        """`cells` as they are placed: the RAMs and DSP blocks take in the registers behind them."""
        cells = with_output_registers(cells)
        # So many blocks leave no room beside them for the flip-flops on both of their sides.
        is_crowded = self.resources.dsps > self.board.room.dsps // 2
        return with_product_registers(cells) if is_crowded else cells

    def verilog(self) -> str:
        """The netlist with each cell's model in its place, ready to simulate."""
        script = [
            "read_json in.json",
            f"read_verilog -defer {self.board.family.cells.models} extra.v",
            f"hierarchy -top {self.top}",
            "proc; flatten -wb; delete t:$specify2 t:$specify3 t:$specrule",
            # Narrow wires and no aliases, or simulators crawl.
            "splitnets; opt_expr -keepdc; opt_clean -purge",
            # Any other cell that is left has no model.
            f"select -assert-none {self.top}/t:* t:$* %d t:{block_ram.MODEL} %d",
            f"select {self.top}; write_verilog -selected -noattr out.v",
        ]
        cells = self.with_inner_registers(self.module["cells"])
        extra = extra_models(cells.values(), self.board.family)
        module = block_ram.with_stand_ins(self.module | {"cells": cells})
        files = {"in.json": as_json(self.top, module), "extra.v": extra}
        with tools.workspace(files) as folder:
            tools.run("yosys", ["-p", "; ".join(script)], folder)
            text = (folder / "out.v").read_text()
        return text + block_ram.MODEL_FILE.read_text() * (block_ram.MODEL in text)


def synthesize(
    verilog: str, top: str, board: Board, *, open_ports: Collection[str] = (), rtlil: str = ""
) -> Netlist:
    """Map module `top`. Outputs in `open_ports` go, along with the logic that only they need.

    `rtlil` holds a whole chip, with its pads. Without it, the module is a core inside one.
    """
    family = board.family
    for name in (top, *open_ports):
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise InputError(f"{name!r} is not a plain Verilog name")
    # The last steps only rename and check, and renaming is slow on large designs.
    run = f"{family.synthesis} {family.without_pads * (not rtlil)} -top {top} -run"
    steps = [f"{run} :check"]
    if rtlil and family.for_full_chip:
        steps = [f"{run} :map_ffs", family.for_full_chip, f"{run} map_ffs:check"]
    script = [
        "read_verilog in.v",
        *["read_rtlil in.il"] * bool(rtlil),
        *[f"hierarchy -top {top}"] * bool(open_ports),
        *(f"delete -output {top}/w:{port}" for port in open_ports),
        *steps,
        "check -noinit",
        f"json -o out.json {top}",
    ]
    with tools.workspace({"in.v": verilog, "in.il": rtlil}) as folder:
        log = tools.run("yosys", ["-p", "; ".join(script)], folder)
        module = json.loads((folder / "out.json").read_text())["modules"][top]
    return Netlist(top, board, module, log)


def as_json(top: str, module: dict[str, Any]) -> str:
    return json.dumps({"modules": {top: module}})
