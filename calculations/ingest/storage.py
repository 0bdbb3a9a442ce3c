"""The store that this installation keeps its files in."""

from django.conf import settings

from calculations.store.files import Store


def store() -> Store:
    return Store(settings.STORE_URL, durable=not settings.HOME.is_throwaway)
