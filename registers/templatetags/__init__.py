"""Template tags for the shared parts of a page."""
