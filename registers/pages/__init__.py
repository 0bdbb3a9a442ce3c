"""The portal's pages for the registers, and the parts that every page is built from."""
