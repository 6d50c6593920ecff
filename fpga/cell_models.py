"""Simulation models of the multipliers for which Yosys has none."""

from collections.abc import Iterable
from typing import Any

from tapsmith.model.base.family import Family


def _pins(letter: str, count: int) -> str:
    return ", ".join(f"{letter}{n}" for n in reversed(range(count)))


# As the netlist uses the block: no cascade, port C idle, and at most a register at the output.
_MULT18X18D = f"""
module MULT18X18D #(parameter REG_OUTPUT_CLK = "NONE") (
  input {_pins("A", 18)}, {_pins("B", 18)}, {_pins("C", 18)}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
  input CLK0, CE0, RST0,
  output {_pins("P", 36)}
);
  wire signed [18:0] a = {{SIGNEDA & A17, {_pins("A", 18)}}};
  wire signed [18:0] b = {{SIGNEDB & B17, {_pins("B", 18)}}};
  wire [35:0] product = a * b;
  reg [35:0] held = 0;
  always @(posedge CLK0) held <= RST0 ? 36'd0 : CE0 ? product : held;
  assign {{{_pins("P", 36)}}} = REG_OUTPUT_CLK == "CLK0" ? held : product;
endmodule
"""


def _gowin_multiplier(bits: int) -> str:
    """As Yosys uses it: no registers, and no shift chain."""
    return f"""
module MULT{bits}X{bits} (
  input [{bits - 1}:0] A, B, SIA, SIB, input ASIGN, BSIGN, ASEL, BSEL, CE, CLK, RESET,
  output [{2 * bits - 1}:0] DOUT
);
  wire signed [{bits}:0] a = {{ASIGN & A[{bits - 1}], A}}, b = {{BSIGN & B[{bits - 1}], B}};
  assign DOUT = a * b;
endmodule
"""


_MODELS = {
    "+/ecp5/cells_sim.v": _MULT18X18D,
    "+/gowin/cells_sim.v": "".join(map(_gowin_multiplier, (9, 18, 36))),
}
"""By the library that lacks them."""


def extra_models(cells: Iterable[dict[str, Any]], family: Family) -> str:
    """Verilog for those of `cells` that Yosys's library leaves empty."""
    types = {cell["type"] for cell in cells}
    return _MODELS.get(family.cells.models, "") if types.intersection(family.cells.dsps) else ""
