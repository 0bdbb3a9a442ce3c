"""Work that is kept, so that other workers and later refreshes need not repeat it."""
