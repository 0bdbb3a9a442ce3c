"""The installation's own record, and the audit trail."""

from django.db import models
from django.db.models.functions import Now


class Installation(models.Model):
    """One row. The store holds the same identity: see `settlement_portal.installation.identity`."""

    identity = models.TextField()
    #: Where the store was when it was given the identity. Empty until it has been.
    store_url = models.TextField(blank=True)
    #: The last release to change the database's schema or triggers.
    release = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.identity


class AuditEvent(models.Model):
    """Who did what, and when. A trigger refuses to update, delete or truncate these rows."""

    class Kind(models.TextChoices):
        SIGN_IN = "sign_in"
        FAILED_SIGN_IN = "failed_sign_in"
        SIGN_OUT = "sign_out"
        EXPORT = "export"
        ACTION = "action"
        COMMAND = "command"

    at = models.DateTimeField(db_default=Now(), db_index=True)
    kind = models.CharField(max_length=20, choices=Kind)
    #: A name and not a foreign key, so that the record outlives the login.
    username = models.TextField(blank=True, db_index=True)
    subject = models.TextField(blank=True)
    detail = models.JSONField(default=dict, blank=True)
    address = models.TextField(blank=True)
    request_id = models.TextField(blank=True)

    class Meta:
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} by {self.username or 'an unknown user'}"
