"""A plain Verilog bench on Icarus, as a user would write one: no cocotb, and default options."""

import shutil
import subprocess

import pytest

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus is not installed")

_BENCH = """
module bench;
  reg clk = 0, rst = 1, valid = 0, ready = 1;
  reg [{in_width}-1:0] beats [0:{count}];
  integer sent = 0, seen = 0, clock = 0, seed = 1;
  wire taken, out_valid, out_last;
  wire [{out_width}-1:0] out;
  {name} dut (
    .clk(clk), .rst(rst), .s_axis_tvalid(valid), .s_axis_tready(taken),
    .s_axis_tdata(valid ? beats[sent] : {in_width}'bx), .s_axis_tlast(valid ? 1'b0 : 1'bx),
    .m_axis_tvalid(out_valid), .m_axis_tready(ready), .m_axis_tlast(out_last), {outputs});
  initial $readmemh("beats.hex", beats, 0, {count} - 1);
  always #5 clk = !clk;
  always @(posedge clk) begin
    clock <= clock + 1;
    rst <= 0;
    ready <= $random(seed) % 4 != 0;
    if (valid && taken) sent <= sent + 1;
    if (!valid || taken) valid <= clock > 40 && sent + valid < {count} && $random(seed) % 4 != 0;
    if (!rst && ^{{taken, out_valid, out_last, out}} === 1'bx) $display("unknown");
    if (!rst && out_valid && ready) begin $display("%h", out); seen <= seen + 1; end
    if (seen == {count} || clock == {clocks}) $finish;
  end
endmodule
"""


def pack(codes, bits):
    """Each row of `codes` as one word, `bits` to a code, the first lowest."""
    return [sum(int(code) % (1 << bits) << n * bits for n, code in enumerate(row)) for row in codes]


def run_icarus(folder, verilog, name, top, beats, standard="2012"):
    """The beats out, as `{m_axis_tuser, m_axis_tdata}`. No output may be X after reset.

    The inputs rest for a while first, and are X whenever they are not valid.
    """
    ports, low = [], 0
    for port, bus in top.buses.items():
        if port.startswith("m_"):
            ports.append(f".{port}(out[{low + bus.width - 1}:{low}])")
            low += bus.width
    bench = _BENCH.format(
        name=name,
        count=len(beats),
        in_width=len(top.s_axis_tdata),
        out_width=low,
        outputs=", ".join(ports),
        clocks=(100 + 4 * len(beats)) * top.latency,
    )
    (folder / "bench.v").write_text(bench)
    (folder / "core.v").write_text(verilog)
    (folder / "beats.hex").write_text("".join(f"{beat:x}\n" for beat in beats))
    command = ["iverilog", f"-g{standard}", "core.v", "bench.v"]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (built.returncode, built.stderr) == (0, "")
    lines = subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True).splitlines()
    assert "unknown" not in lines
    return [int(line, 16) for line in lines if "$finish" not in line]
