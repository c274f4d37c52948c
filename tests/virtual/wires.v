`timescale 1ns / 1ps

module wires (input master_scl, master_sda, chip_scl, chip_sda, pin, output scl, sda);
  assign scl = master_scl & chip_scl;
  assign sda = master_sda & chip_sda;

  tri1 pad;
  assign pad = master_sda ? 1'bz : 1'b0;
  assign pad = chip_sda ? 1'bz : 1'b0;
endmodule
