from importlib import import_module

from django.apps import AppConfig


class CalculationsConfig(AppConfig):
    name = "calculations"

    def ready(self) -> None:
        import_module("calculations.readings")  # gives `submit` its register of readings
        import_module("calculations.runs")  # and tells it which days are settled
