"""Hardware: one Amaranth component per stage, the top levels, and Verilog output."""
