"""Pages that draw on both the registers and the calculations."""
