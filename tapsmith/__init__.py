"""From a channel to an equalizer on an FPGA."""
