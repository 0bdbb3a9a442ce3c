"""The audit trail in the admin console, to read and nothing else."""

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from registers.admin.base import ConsoleAdmin, choice, column
from registers.pages.common.words import label
from settlement_portal import audit_words
from settlement_portal.models import AuditEvent


@admin.register(AuditEvent)
class AuditEventAdmin(ConsoleAdmin):
    route = "audit/"
    heading = "Audit trail"
    tab = (50, "Audit trail")
    lead = "Sign-ins, downloads, changes and commands, newest first. The portal can only add to it."

    list_display = (column("at", "When"), "kind", "username", "what", "address")
    list_filter = (choice("kind", "Kind", AuditEvent.Kind.choices),)
    search_fields = ("username__exact", "request_id__exact", "subject")
    search_help_text = "Username, page or request id"
    ordering = ("-id",)

    @admin.display(description="What", ordering="subject")
    def what(self, event: AuditEvent) -> str:
        return audit_words.subject_of(event)

    def detail(self, request: HttpRequest, pk: int) -> HttpResponse:
        event = get_object_or_404(AuditEvent, pk=pk)
        facts = {
            "when": event.at,
            "what": self.what(event),
            "chosen": audit_words.choices_of(event),
            "address": event.address,
            "request_id": event.request_id,
            **event.detail,
        }
        if "action" in facts:
            facts["action"] = label(facts["action"])
        facts = {name: value for name, value in facts.items() if value}
        return self.page(request, "admin/detail.html", title=str(event), facts=facts)
