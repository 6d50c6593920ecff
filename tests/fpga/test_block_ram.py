"""Netlists with block RAMs and DSP blocks do what the Verilog that they came from does."""

import shutil
import subprocess
from dataclasses import replace

import pytest

from tapsmith.fpga.yosys import synthesize
from tapsmith.model.base.boards import BOARDS

WRITE = "if (write) words{n}[at[{top}:0]] <= in;"
READ = "if (read) out{n} <= words{n}[from[{top}:0]];"
USES = {
    "queue": WRITE + READ,
    "table": READ,
    "cleared": WRITE + "if (clear) out{n} <= 0; else " + READ,
    "registered": WRITE + "early{n} <= words{n}[from[{top}:0]]; out{n} <= early{n};",
    "one port": WRITE + "else out{n} <= words{n}[at[{top}:0]];",
}
MEMORIES = [
    *((bits, 9, "queue") for bits in (16, 34, 70)),
    (2, 12, "queue"),
    (9, 11, "cleared"),
    (18, 11, "queue"),
    (15, 9, "table"),
    (33, 9, "table"),
    (17, 10, "one port"),
    (10, 10, "registered"),
    (34, 9, "registered"),
]
"""Bits in a word, bits in an address, and the use."""
OUT_BITS = sum(bits for bits, _, _ in MEMORIES)


def memory(n, bits, address_bits, use, cleared):
    """Yosys is slow to clear a memory, and its cells start at zero anyway."""
    word = f"k * 72'h9e3779b97f4a7c15f3 >> {72 - bits}" if use == "table" else "0"
    filled = 2**address_bits * (cleared or use == "table")
    return f"""
      (* no_rw_check, ram_style = "block" *) reg [{bits - 1}:0] words{n} [0:{2**address_bits - 1}];
      reg [{bits - 1}:0] out{n} = 0, early{n} = 0;
      initial for (k = 0; k < {filled}; k = k + 1) words{n}[k] = {word};
      always @(posedge clk) begin {USES[use].format(n=n, top=address_bits - 1)} end"""


def rams(name):
    outs = ", ".join(f"out{n}" for n in range(len(MEMORIES)))
    return f"""
    module {name}(input clk, write, read, clear, input [11:0] at, from, input [71:0] in,
        output [{OUT_BITS - 1}:0] out);
      integer k;
      {"".join(memory(n, *each, name == "plain") for n, each in enumerate(MEMORIES))}
      assign out = {{{outs}}};
    endmodule"""


BENCH = f"""
module bench;
  reg clk = 0, write, read, clear;
  reg [11:0] at, from, written [0:15];
  reg [71:0] in;
  wire [{OUT_BITS - 1}:0] wanted, got;
  integer clock, same = 0;
  plain a(clk, write, read, clear, at, from, in, wanted);
  mapped b(.clk(clk), .write(write), .read(read), .clear(clear), .at(at), .from(from), .in(in),
    .out(got));
  initial begin
    for (clock = 0; clock < 16; clock = clock + 1) written[clock] = $random << 4 | clock;
    for (clock = 0; clock < 400; clock = clock + 1) begin
      {{write, read}} = $random;
      clear = $random % 8 == 0;
      in = {{$random, $random, $random}};
      at = written[clock % 16];
      from = written[(clock + 1 + ($random & 7)) % 16];  // never the place that is being written
      #1 clk = 1;
      #1 clk = 0;
      same = same + (got === wanted);
    end
    $display("%0d", same);
  end
endmodule"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")
@pytest.mark.parametrize("board", ["ulx3s", "tang-primer-20k", "crosslink-nx-evn", "arty-a7"])
def test_mapped_memories_give_the_same_words(tmp_path, board):
    netlist = synthesize(rams("mapped"), "mapped", BOARDS[board])
    assert netlist.resources.brams >= len(MEMORIES)
    placed = netlist.with_inner_registers(netlist.module["cells"]).values()
    modes = [cell["parameters"].get("REGMODE_B") for cell in placed]
    assert modes.count("OUTREG") == 2 * (board == "ulx3s")
    assert simulated(tmp_path, netlist.verilog(), rams("plain"), BENCH) == "400"


PRODUCTS = """
module {name}(input clk, input signed [9:0] a, b, output reg signed [19:0] out = 0);
  always @(posedge clk) out <= a * b;
endmodule"""
PRODUCT_BENCH = """
module bench;
  reg clk = 0;
  reg [9:0] a, b;
  wire [19:0] wanted, got;
  integer same = 0;
  plain first(clk, a, b, wanted);
  mapped second(.clk(clk), .a(a), .b(b), .out(got));
  initial begin
    repeat (100) begin
      {a, b} = $random;
      #1 same = same + (got === wanted);
      clk = 1;
      #1 clk = 0;
    end
    $display("%0d", same);
  end
endmodule"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus")
def test_a_dsp_block_that_takes_in_its_register_gives_the_same_products(tmp_path):
    board = BOARDS["ulx3s"]
    crowded = replace(board, room=replace(board.room, dsps=1))
    netlist = synthesize(PRODUCTS.format(name="mapped"), "mapped", crowded)
    [block] = (
        cell
        for cell in netlist.with_inner_registers(netlist.module["cells"]).values()
        if cell["type"] in ("MULT18X18D", "TRELLIS_FF")
    )
    assert block["parameters"]["REG_OUTPUT_CLK"] == "CLK0"
    plain = PRODUCTS.format(name="plain")
    assert simulated(tmp_path, netlist.verilog(), plain, PRODUCT_BENCH) == "100"


def simulated(folder, *modules):
    (folder / "all.v").write_text("\n".join(modules))
    subprocess.run(["iverilog", "-s", "bench", "all.v"], cwd=folder, check=True)
    return subprocess.run(
        ["vvp", "a.out"], cwd=folder, capture_output=True, text=True
    ).stdout.strip()
