"""Parties, their roles, and the users who act for them (P344 BR1)."""

from django.conf import settings
from django.db import models

from registers.domain.tables.standing_data import PARTIES, PARTY_ROLES
from registers.models.constraints import one_at_a_time
from registers.models.records import Record, holds


@holds(PARTIES, owner="party_id")
class Party(Record):
    party_id: str
    name: str
    roles: list[str]
    account: str | None
    distributor_ids: list[str] | None

    @property
    def has_virtual_balancing_account(self) -> bool:
        """A Party that is only a Virtual Lead Party has one, unless it chose Energy Accounts."""
        return set(self.roles) == {"vlp"} and self.account != "energy"


@holds(PARTY_ROLES, owner="party_id")
class PartyRole(Record):
    class Meta:
        constraints = [one_at_a_time("one_spell_in_a_role", "party_id", "role")]


class Membership(models.Model):
    """A user's place in a Party. One user may act for several."""

    class Level(models.TextChoices):
        ADMINISTRATOR = "administrator"
        EDITOR = "editor"
        READER = "reader"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="memberships")
    party = models.ForeignKey(
        Party, models.PROTECT, to_field="party_id", related_name="memberships"
    )
    level = models.CharField(choices=Level, default=Level.READER)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["user", "party"], name="one_membership")]

    def __str__(self) -> str:
        return f"{self.user}, {self.level} of {self.party_id}"
