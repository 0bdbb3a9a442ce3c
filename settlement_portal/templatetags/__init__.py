"""Parts of pages that draw on both the registers and the calculations."""
