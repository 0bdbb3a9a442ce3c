"""The public data as pages and downloads."""

from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import path

from calculations.pages.trading.shared_views import Listing, chosen_day, today
from calculations.reports.statements import public
from registers.access import PUBLIC, PortalRequest, access
from registers.pages.common import downloads
from registers.pages.common.menu import MenuItem
from registers.pages.common.paging import page_of


@access(PUBLIC)
def index(request: PortalRequest) -> HttpResponse:
    context = {"title": "Public data", "datasets": public.DATASETS.values()}
    return render(request, "trading/public_index.html", context)


@access(PUBLIC)
def dataset(request: PortalRequest, slug: str, *, as_csv: bool = False) -> HttpResponseBase:
    if slug not in public.DATASETS:
        raise Http404
    found = public.DATASETS[slug]
    day, form = chosen_day(request, lambda: public.latest_day(today()))
    rows = found.read(day)
    if as_csv and form.is_valid():
        return downloads.csv(f"{found.name}-{day}", [rows])
    page = page_of(request, rows)
    context = {
        "title": found.title,
        "dataset": found,
        "day": day,
        "form": form,
        "page": page,
        "listing": Listing(found.title, page.rows, found.name, day=day),
    }
    return render(request, "trading/public_dataset.html", context)


urlpatterns = [
    path("public/", index, name="public_data"),
    path("public/<slug:slug>/", dataset, name="public_dataset"),
    path("public/<slug:slug>.csv", dataset, {"as_csv": True}, name="public_csv"),
]
MENU = [MenuItem("Public data", "public_data", "Trading", 70)]
