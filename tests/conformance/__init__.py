"""The manual's conformance page. `python -m tests.conformance` writes it and lists any gaps."""
