"""The audit trail in the admin console, to read and nothing else."""

from django.contrib import admin
from django.http import HttpRequest

from settlement_portal.models import AuditEvent


@admin.register(AuditEvent)
class AuditEventAdmin(admin.ModelAdmin):
    list_display = ["at", "kind", "username", "subject", "address"]
    list_filter = ["kind", "at"]
    search_fields = ["username__exact", "request_id__exact", "subject"]
    ordering = ["-id"]
    show_full_result_count = False

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False
