from importlib import import_module

from django.apps import AppConfig


class RegistersConfig(AppConfig):
    name = "registers"

    def ready(self) -> None:
        import_module("registers.operations")
        import_module("registers.tasks")
