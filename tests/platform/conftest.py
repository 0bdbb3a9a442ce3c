def pytest_generate_tests(metafunc) -> None:
    """A test that takes `seed` chooses the moment of its fault with it."""
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("seeds")))
