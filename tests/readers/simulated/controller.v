// An I2C controller as RTL: a prescaler, counters, a state vector and split driver signals.
// SLAVE adds a chip that acknowledges. SCL and SDA are the names of the two wires.
`timescale 1ns / 1ps

module controller (input clk, input start, input [31:0] frame, input scl_i, input sda_i,
                   output reg scl_o = 1, output reg sda_o = 1, output scl_oe, output sda_oe);
  localparam IDLE = 0, START = 1, BITS = 2, STOP = 3;
  reg [1:0] state = IDLE, phase = 0;
  reg [3:0] timer = 0, bit_count = 0;
  reg [2:0] byte_count = 0;
  reg [31:0] shift = 0;
  reg ld = 0, en = 1, bus_ack = 0, sda_sync = 1, scl_sync = 1;
  wire busy = state != IDLE;
  assign scl_oe = !scl_o, sda_oe = !sda_o;

  always @(posedge clk) begin
    timer <= timer + 1;
    {scl_sync, sda_sync} <= {scl_i, sda_i};
    ld <= start && !busy;
    if (start && !busy) {state, shift, phase, bit_count, byte_count} <= {2'd1, frame, 9'd0};
    else if (busy && timer == 15) begin
      phase <= phase + 1;
      case (state)
        START: if (phase == 1) sda_o <= 0; else if (phase == 3) {scl_o, state} <= {1'b0, 2'd2};
        BITS: case (phase)
          0: sda_o <= bit_count == 8 ? 1 : shift[31];
          1: scl_o <= 1;
          2: if (bit_count == 8) bus_ack <= !sda_i; else shift <= shift << 1;
          3: begin
            scl_o <= 0;
            bit_count <= bit_count == 8 ? 0 : bit_count + 1;
            if (bit_count == 8) byte_count <= byte_count + 1;
            if (bit_count == 8 && byte_count == 3) state <= STOP;
          end
        endcase
        STOP: case (phase)
          0: sda_o <= 0;
          1: scl_o <= 1;
          2: sda_o <= 1;
          3: state <= IDLE;
        endcase
      endcase
    end
  end
endmodule

module bench;
  reg clk = 0, start = 0;
  reg [31:0] frame = 0;
  tri1 `SCL, `SDA;
  wire pull_clock, pull_data;
  assign `SCL = pull_clock ? 1'b0 : 1'bz, `SDA = pull_data ? 1'b0 : 1'bz;
  always #25 clk = !clk;
  controller dut (clk, start, frame, `SCL, `SDA, , , pull_clock, pull_data);

`ifdef SLAVE
  integer falls = 0;
  reg acknowledge = 0;
  assign `SDA = acknowledge ? 1'b0 : 1'bz;
  always @(negedge `SDA) if (`SCL) falls = 0;
  always @(negedge `SCL) begin
    falls = falls + 1;
    #300 acknowledge = falls % 9 == 0;
  end
`endif

  task send(input [31:0] bytes);
    begin
      #5000 {frame, start} = {bytes, 1'b1};
      #100 start = 0;
      #130000;
    end
  endtask

  initial begin
    $dumpfile("bus.vcd");
`ifdef DRIVERS_ONLY
    $dumpvars(0, dut.scl_o, dut.sda_o, dut.state, dut.timer);
`else
    $dumpvars;
`endif
    send(32'hE8_00_83_FF);
`ifndef ONE_MESSAGE
    send(32'hE8_05_01_2C);
`endif
    $finish;
  end
endmodule
