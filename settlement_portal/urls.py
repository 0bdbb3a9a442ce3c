"""The root of every route."""

from django.contrib import admin
from django.urls import include, path

from settlement_portal.monitoring.health import health
from settlement_portal.monitoring.metrics import metrics

handler500 = "settlement_portal.monitoring.outages.server_error"

urlpatterns = [
    path("health/", health, name="health"),
    path("metrics/", metrics, name="metrics"),
    path("accounts/", include("settlement_portal.accounts.urls")),
    path("admin/", admin.site.urls),
    path("", include("settlement_portal.api.urls")),
    path("", include("settlement_portal.pages.urls")),
    path("", include("calculations.pages.urls")),
    path("", include("registers.pages.urls")),
]
