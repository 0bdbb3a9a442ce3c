"""The demo: an invented market, settled and ready to explore."""
