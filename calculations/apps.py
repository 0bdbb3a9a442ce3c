from importlib import import_module

from django.apps import AppConfig


class CalculationsConfig(AppConfig):
    name = "calculations"

    def ready(self) -> None:
        import_module("calculations.ingest.readings")  # gives `submit` its register of readings
        import_module("calculations.lifecycle.runs")  # and tells it which days are settled
