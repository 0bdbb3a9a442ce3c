"""The published record of declared facilities."""

from django.http import HttpResponseBase
from django.shortcuts import render
from django.urls import path
from django.utils import timezone

from registers.access import PUBLIC, PortalRequest, access
from registers.models.tables.declarations import public_facilities
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of


@access(PUBLIC)
def facilities(request: PortalRequest) -> HttpResponseBase:
    """Facilities with a declaration in force, open to anyone (Annex S-3 11.6.1, 12.6.1)."""
    today = timezone.localdate()
    page = page_of(request, public_facilities(today), 200)
    context = {"title": "Declared facilities", "today": today, "page": page}
    return render(request, "registers/facilities.html", context)


urlpatterns = [path("facilities/", facilities, name="facilities")]
MENU = [MenuItem("Declared facilities", "facilities", "About")]
