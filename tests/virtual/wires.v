`timescale 1ns / 1ps

module wires (input master_scl, master_sda, chip_scl, chip_sda, pin, output scl, sda);
  assign scl = master_scl & chip_scl;
  assign sda = master_sda & chip_sda;
endmodule
