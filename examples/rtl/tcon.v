// Loads nine words into a BUF08821 at 400 kHz, and reads them back.
// With BUGGY set it forgets the latch bit. Its own read-back cannot see that.
`timescale 1ns / 1ps

module tcon #(parameter BUGGY = 0) (
    input clk,  // 2 MHz: five to a bit
    input reset,
    input sda,
    output reg scl_o, sda_o,
    output reg done, failed
);
  localparam [15:0] LATCH = BUGGY ? 16'h0000 : 16'h8000;
  localparam [143:0] CURVE = {
    16'd980, 16'd842, 16'd730, 16'd600, 16'd424, 16'd294, 16'd182, 16'd44, 16'd436
  };
  localparam [143:0] WORDS = CURVE | LATCH;

  // Steps: START E8 00 and 18 bytes; START E8 00; START E9 and 18 bytes; STOP.
  reg [5:0] step;
  reg [3:0] bit_number;
  reg [2:0] phase;
  wire is_start = step == 0 || step == 21 || step == 24;
  wire is_stop = step == 44;
  wire is_read = step >= 26;
  wire [7:0] data = step == 1 || step == 22 ? 8'hE8
                  : step == 2 || step == 23 ? 8'h00
                  : step == 25 ? 8'hE9
                  : is_read ? CURVE[8 * (43 - step) +: 8] : WORDS[8 * (20 - step) +: 8];
  wire is_ack = bit_number == 8;
  // What SDA should be, and whether the chip is the one that drives it.
  wire level = is_ack ? step == 43 : data[7 - bit_number];
  wire listens = is_ack != is_read;

  always @(posedge clk)
    if (reset) begin
      {step, bit_number, phase, done, failed} <= 0;
      {scl_o, sda_o} <= 2'b11;
    end else if (!done) begin
      phase <= phase == 4 ? 0 : phase + 1;
      case (phase)
        0: scl_o <= step == 0;
        1: sda_o <= is_start || !is_stop && (listens || level);
        3: scl_o <= 1;
        4:
        if (is_start || is_stop) begin
          {sda_o, done} <= {is_stop, is_stop};
          step <= step + 1;
        end else begin
          if (sda != level) failed <= 1;
          bit_number <= is_ack ? 0 : bit_number + 1;
          step <= step + is_ack;
        end
      endcase
    end
endmodule

// The TCON on an open-drain bus. The virtual chip drives chip_sda.
module board #(parameter BUGGY = 0) (input clk, reset, chip_sda, output done, failed);
  wire scl, tcon_sda;
  wire sda = tcon_sda & chip_sda;
  tcon #(BUGGY) tcon (clk, reset, sda, scl, tcon_sda, done, failed);
endmodule
