// Any family's block RAM, as Yosys uses it: two ports on one clock.
// Each vector holds port 0 below port 1. An address counts bits, at 8 to a byte.
module tapsmith_block_ram #(
    parameter BYTE = 9,
    parameter BYTES = 2048,
    parameter [BYTE*BYTES-1:0] INIT = 0,
    parameter [15:0] WRITE_WIDTHS = 0,
    parameter [15:0] READ_WIDTHS = 0,
    parameter [1:0] READS_OLD = 0,  // while it writes; or the new word; or else it does not read
    parameter [1:0] READS_NEW = 0,
    parameter [1:0] HAS_REGISTER = 0,  // at its output, with no enable and no reset
    parameter RESET_NEEDS_ENABLE = 0
) (
    input wire clk,
    input wire [1:0] enable, write, reset,
    input wire [15:0] byte_enables,
    input wire [31:0] address,
    input wire [143:0] in,
    output wire [143:0] out
);
  reg [BYTE-1:0] bytes[0:BYTES-1];
  reg [143:0] following, found, registered;
  reg [1:0] writes;
  integer port, n, width, place;

  // Of the word at a port's address: where bit `n` lies, counted over all the bytes.
  function integer place_of(input [15:0] at, input integer width, input integer n);
    if (width < BYTE) place_of = at / 8 * BYTE + at % 8 / width * width + n;
    else place_of = at / 8 / (width / BYTE) * width + n;
  endfunction

  task read(input integer port);
    for (n = 0; n < READ_WIDTHS[8*port+:8]; n = n + 1) begin
      place = place_of(address[16*port+:16], READ_WIDTHS[8*port+:8], n);
      following[72*port+n] = bytes[place/BYTE][place%BYTE];
    end
  endtask

  initial begin
    found = 0;
    registered = 0;
    for (n = 0; n < BYTES; n = n + 1) bytes[n] = INIT[BYTE*n+:BYTE];
  end

  always @(posedge clk) begin
    following = found;
    for (port = 0; port < 2; port = port + 1) begin
      writes[port] = enable[port] && write[port] && byte_enables[8*port+:8] != 0;
      if (enable[port] && (!writes[port] || READS_OLD[port])) read(port);
    end
    for (port = 0; port < 2; port = port + 1) begin
      width = writes[port] ? WRITE_WIDTHS[8*port+:8] : 0;
      for (n = 0; n < width; n = n + 1) begin
        place = place_of(address[16*port+:16], width, n);
        if (byte_enables[8*port+n/BYTE]) bytes[place/BYTE][place%BYTE] = in[72*port+n];
      end
      if (writes[port] && READS_NEW[port]) read(port);
      if (reset[port] && (enable[port] || !RESET_NEEDS_ENABLE)) following[72*port+:72] = 0;
    end
    found <= following;
    registered <= found;
  end

  assign out[71:0] = HAS_REGISTER[0] ? registered[71:0] : found[71:0];
  assign out[143:72] = HAS_REGISTER[1] ? registered[143:72] : found[143:72];
endmodule
