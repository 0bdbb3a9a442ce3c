"""What every part of the console shares. Nothing here saves a model: operations do that."""

from collections.abc import Callable, Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.views.main import ChangeList
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse

from registers.pages.common.paging import page_of
from registers.pages.common.words import label, show


class UncountedList(ChangeList):
    """A list that finds its pages without counting a table of millions."""

    def get_filters_params(self, params: Any = None) -> dict[str, Any]:
        self.filter_params.pop("page", None)  # so a new sort order starts again at the top
        return super().get_filters_params(params)

    def get_results(self, request: HttpRequest) -> None:
        self.page = page_of(request, self.queryset)
        self.result_list = self.page.rows
        self.result_count = len(self.result_list)


class Choice(admin.SimpleListFilter):
    """A drop-down list above a table, which matches the field named by `parameter_name`."""

    unfiltered = "Any"

    def has_output(self) -> bool:
        return True

    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        value = self.value()
        if value not in {str(known) for known, _ in self.lookup_choices}:
            return self.by_default(queryset)
        return self.narrow(queryset, str(value))

    def by_default(self, queryset: QuerySet) -> QuerySet:
        return queryset

    def narrow(self, queryset: QuerySet, value: str) -> QuerySet:
        return queryset.filter(**{str(self.parameter_name): value})


def choice(name: str, title: str, options: Iterable[tuple[Any, Any]]) -> type[Choice]:
    """A `Choice` among fixed options."""
    fixed = list(options)
    return type(
        "Fixed", (Choice,), {"parameter_name": name, "title": title, "lookups": lambda *_: fixed}
    )


class ConsoleAdmin(admin.ModelAdmin):
    """A list, a page for each row, and whatever further pages `routes` names."""

    #: Its place in the address, after /admin/.
    route: str
    heading: str
    #: Its position and label among the console's tabs. With none, it comes under Registers.
    tab: tuple[int, str] | None = None
    lead = ""
    nothing_yet = ""

    actions = None
    empty_value_display = ""
    show_facets = admin.ShowFacets.NEVER

    def routes(self) -> dict[str, tuple[str, Callable[..., HttpResponse]]]:
        """Each page's name, with its route and view."""
        return {"changelist": ("", self.changelist_view), "change": ("<int:pk>/", self.detail)}

    def detail(self, request: Any, pk: int) -> HttpResponse:
        raise NotImplementedError

    def list_links(self, request: Any) -> list[tuple[str, str]]:
        """The buttons above the list, as labels and addresses."""
        return []

    def get_urls(self) -> list[URLPattern]:
        return [
            path(route, self.admin_site.admin_view(view), name=self._url_name(name))
            for name, (route, view) in self.routes().items()
        ]

    def url(self, name: str = "changelist", *args: object) -> str:
        return reverse(f"admin:{self._url_name(name)}", args=args)

    def _url_name(self, name: str) -> str:
        return f"{self.opts.app_label}_{self.opts.model_name}_{name}"

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.is_staff

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[ChangeList]:
        return UncountedList

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        """Only the filters on the page: the admin would take any field, a password's hash too."""
        filters: Any = self.list_filter
        return lookup in {each.parameter_name for each in filters} and "\0" not in value

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        context = {"title": self.heading, "links": self.list_links(request), **self._frame()}
        return super().changelist_view(request, context | (extra_context or {}))

    def page(self, request: HttpRequest, template: str, **context: Any) -> HttpResponse:
        frame = self.admin_site.each_context(request) | self._frame()
        return TemplateResponse(request, template, frame | context)

    def form_page(
        self, request: HttpRequest, title: str, form: forms.BaseForm, submit: str, **context: Any
    ) -> HttpResponse:
        context = {"cancel": self.url(), **context}
        return self.page(
            request, "admin/form.html", title=title, form=form, submit=submit, **context
        )

    def _frame(self) -> dict[str, Any]:
        return {"part": self, "tab": self.tab[1] if self.tab else "Registers"}


def column(name: str, heading: str = "") -> Callable[[Any], str]:
    """A sortable column that writes a field as the portal does."""

    @admin.display(description=heading or label(name), ordering=name)
    def cell(row: Any) -> str:
        return show(getattr(row, name))

    cell.__name__ = name
    return cell


def tag(text: object, colour: str) -> str:
    return render_to_string("partials/tag.html", {"text": text, "colour": colour})
