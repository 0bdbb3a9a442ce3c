"""Taking readings into the store, and looking after its files."""
