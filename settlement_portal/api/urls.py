"""The API's routes."""

from django.urls import include, path, re_path
from django.views.generic import RedirectView

from registers.access import PUBLIC, access
from registers.models.records import MODELS
from settlement_portal.api import (
    casework,
    documentation,
    explanations,
    meters,
    over_time,
    registers,
    results,
)

_VERSION_1 = [
    path("", access(PUBLIC)(RedirectView.as_view(pattern_name="api_reference")), name="api_root"),
    *(route for model in MODELS.values() for route in registers.routes(model)),
    *meters.urlpatterns,
    *casework.urlpatterns,
    *results.urlpatterns,
    *over_time.urlpatterns,
    *explanations.urlpatterns,
    # The open data under public/ is routed with its pages.
    re_path(r"^(?!public/[-\w]+/$)", documentation.no_such_route),
]

urlpatterns = [
    path("api/v1/", include(_VERSION_1)),
    path("api/schema/", documentation.schema, name="api_schema"),
    path("api/docs/", documentation.reference, name="api_reference"),
]
