"""The console's frame: who may enter, its tabs and its front page."""

from importlib import import_module
from typing import Any

from django.conf import settings
from django.contrib import admin
from django.db.models import Count, Q
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, include, path, reverse

from registers.access import ANALYSTS, access
from registers.models.cases import APPROVAL, Case


class Console(admin.AdminSite):
    def get_urls(self) -> list[URLPattern | URLResolver]:
        """Only our pages, so the admin's own sign-in offers no way round the second factor."""
        for module in settings.CONSOLE_PAGES:
            import_module(module)
        urls: list[URLPattern | URLResolver] = [
            path("", self.admin_view(self.index), name="index"),
            path("registers/", self.admin_view(self.registers), name="registers"),
        ]
        return urls + [path(page.route, include(page.urls)) for page in self.pages()]

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        return access(ANALYSTS)(super().admin_view(view, cacheable))

    def pages(self) -> list[Any]:
        return list(self._registry.values())

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        tabs = sorted((*page.tab, page.url()) for page in self.pages() if page.tab)
        return {
            "console_tabs": [
                ("Overview", reverse("admin:index")),
                *((label, url) for _, label, url in tabs),
                ("Registers", reverse("admin:registers")),
            ]
        }

    def index(self, request: HttpRequest, extra_context: Any = None) -> TemplateResponse:
        queue = self.get_model_admin(Case).url()  # type: ignore[attr-defined]
        views = {
            "Waiting on BSCCo": ("", Q(waiting_on=Case.WaitingOn.ANALYST)),
            "Open": ("waiting_on=", Q()),
            "Yours": (f"owner={request.user.pk}", Q(owner=request.user)),
            "With no owner": ("owner=none", Q(owner=None)),
            "Claims to approve": (f"kind={APPROVAL}", Q(kind=APPROVAL)),
            "Waiting on a Party": ("waiting_on=party", Q(waiting_on=Case.WaitingOn.PARTY)),
        }
        counts = Case.objects.open().aggregate(
            **{f"n{n}": Count("id", filter=test) for n, (_, test) in enumerate(views.values())}
        )
        context = {
            "title": "What needs attention",
            "tab": "Overview",
            "stats": [
                (label, count, f"{queue}?{query}")
                for (label, (query, _)), count in zip(views.items(), counts.values(), strict=True)
            ],
            "cases": Case.objects.open().ranked()[:10],
        }
        return TemplateResponse(request, "admin/index.html", self.each_context(request) | context)

    def registers(self, request: HttpRequest) -> HttpResponse:
        pages = sorted((page for page in self.pages() if not page.tab), key=lambda p: p.heading)
        context = {"title": "Registers", "tab": "Registers", "pages": pages}
        return TemplateResponse(
            request, "admin/registers.html", self.each_context(request) | context
        )
