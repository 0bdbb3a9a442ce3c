"""A sheet's rows as a stream, so that a file need not fit in memory."""
