"""Invitations, changes of address and API tokens: expiring secrets, kept only as digests."""

import hashlib
import secrets
from typing import Self, TypeVar

from django.conf import settings
from django.db import models
from django.utils import timezone

_Secret = TypeVar("_Secret", bound="Secret")


def _digest(secret: str) -> str:
    """A fast hash is enough, since 256 random bits cannot be guessed as a password can."""
    return hashlib.sha256(secret.encode()).hexdigest()


class SecretQuerySet(models.QuerySet[_Secret]):
    def live(self) -> Self:
        return self.filter(expires_at__gt=timezone.now(), ended_at=None)

    def matching(self, secret: str) -> Self:
        return self.live().filter(digest=_digest(secret))

    def end(self) -> int:
        return self.live().update(ended_at=timezone.now())


class Secret(models.Model):
    party_id = models.TextField(blank=True, help_text="Empty for BSCCo.")
    level = models.TextField()
    digest = models.CharField(max_length=64, unique=True)
    issued_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    issued_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True, help_text="When it was used up or revoked.")

    objects = SecretQuerySet.as_manager()

    class Meta:
        abstract = True

    def new_secret(self, prefix: str = "") -> str:
        secret = prefix + secrets.token_urlsafe(32)
        self.digest = _digest(secret)
        return secret


class Invitation(Secret):
    email = models.EmailField()

    def __str__(self) -> str:
        return self.email


class AddressChange(Secret):
    """The address that `issued_by` wants, until they show that they can read its mail."""

    party_id = level = None  # type: ignore[assignment]
    email = models.EmailField()

    def __str__(self) -> str:
        return self.email


class Token(Secret):
    """A program's key. It acts as a user of its own, so history names the token."""

    name = models.CharField(max_length=60)
    user = models.OneToOneField(settings.AUTH_USER_MODEL, models.PROTECT, related_name="api_token")
    last_used_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name
