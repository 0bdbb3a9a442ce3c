"""The root of every route."""

from importlib.util import find_spec

from django.contrib import admin
from django.urls import URLPattern, URLResolver, include, path

from settlement_portal.health import health
from settlement_portal.metrics import metrics


def _exists(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ModuleNotFoundError:
        return False


urlpatterns: list[URLPattern | URLResolver] = [
    *(
        path(prefix, include(module))
        for prefix, module in (
            ("accounts/", "settlement_portal.accounts.urls"),
            ("", "settlement_portal.api.urls"),
            ("", "settlement_portal.pages.urls"),
            ("", "calculations.pages.urls"),
            ("", "registers.pages.urls"),
        )
        if _exists(module)
    ),
    path("health/", health, name="health"),
    path("metrics/", metrics, name="metrics"),
    path("admin/", admin.site.urls),
]
