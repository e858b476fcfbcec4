from tidelock import start_test  # noqa: F401 (pytest finds the fixture here)
