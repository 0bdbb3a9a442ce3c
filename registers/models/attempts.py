"""Attempts at work that have not ended well, so that none is made for ever."""

from django.db import models
from django.db.models.functions import Now


class OpenAttempt(models.Model):
    """Saved before the work begins, and deleted when it is done. So a dead worker leaves one."""

    work = models.TextField(db_index=True)
    #: The machine and the process.
    worker = models.TextField()
    began_at = models.DateTimeField(db_default=Now())
    #: What it raised. Empty while it is under way, or if its worker died.
    error = models.TextField(blank=True)
    #: Whether analysts have been told that the work was given up.
    told = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.work
