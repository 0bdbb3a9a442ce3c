"""The people of one Party, or BSCCo's analysts, and who may manage them."""

from dataclasses import dataclass

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Case, F, QuerySet, Value, When
from django.urls import reverse

from registers.domain.faults import Fault, Refused
from registers.models.parties import Membership, Party
from settlement_portal.accounts.models import Invitation

ADMINISTRATOR = "administrator"
PARTY_LEVELS = {
    "reader": "Reader: sees the Party's records and results",
    "editor": "Editor: also submits, amends and comments",
    ADMINISTRATOR: "Administrator: also manages people and API tokens",
}
BSCCO_LEVELS = {
    "analyst": "Analyst: sees and changes every Party's records",
    ADMINISTRATOR: "Administrator: also manages analysts and BSCCo's API tokens",
}


@dataclass(frozen=True)
class Team:
    party_id: str
    name: str

    @classmethod
    def of(cls, party_id: str) -> "Team":
        """The team of a Party or, for an empty id, of BSCCo."""
        return cls(party_id, Party.objects.get(party_id=party_id).name) if party_id else BSCCO

    @property
    def levels(self) -> dict[str, str]:
        return PARTY_LEVELS if self.party_id else BSCCO_LEVELS

    def url(self, name: str = "people", *args: object) -> str:
        return reverse(f"accounts:{name}", args=[self.party_id, *args] if self.party_id else args)

    def users(self) -> QuerySet[User]:
        """Every member with its `level`, the users of API tokens included."""
        if self.party_id:
            members = User.objects.filter(memberships__party_id=self.party_id)
            return members.annotate(level=F("memberships__level"))
        level = Case(When(is_superuser=True, then=Value(ADMINISTRATOR)), default=Value("analyst"))
        return User.objects.filter(is_staff=True).annotate(level=level)

    def people(self) -> QuerySet[User]:
        return self.users().filter(api_token=None).order_by("username")

    def administrators(self) -> QuerySet[User]:
        return self.people().filter(level=ADMINISTRATOR, is_active=True)  # type: ignore[misc]

    def is_administered_by(self, user: User) -> bool:
        return self.administrators().filter(pk=user.pk).exists()

    def is_managed_by(self, user: User) -> bool:
        """Analysts manage a Party's people too: somebody must invite its first administrator."""
        return (bool(self.party_id) and user.is_staff) or self.is_administered_by(user)

    def enrol(self, user: User, level: str | None) -> None:
        """Give a user a level in the team, or with None take them out of it."""
        if not self.party_id:
            user.is_staff, user.is_superuser = level is not None, level == ADMINISTRATOR
            user.save(update_fields=["is_staff", "is_superuser"])
        elif level is None:
            Membership.objects.filter(user=user, party_id=self.party_id).delete()
        else:
            Membership.objects.update_or_create(
                user=user, party_id=self.party_id, defaults={"level": level}
            )

    @transaction.atomic
    def change(self, user: User, level: str | None, by: User) -> None:
        """Change a member's level. Only an analyst can leave a Party with no administrator."""
        list(self.administrators().select_for_update(of=["self"]))  # two may not both step down
        self.enrol(user, level)
        if not (self.party_id and by.is_staff) and not self.administrators().exists():
            message = f"{self.name} needs an administrator. Make somebody else one first."
            raise Refused([Fault(message, column="level")])
        if level != ADMINISTRATOR:
            sent = Invitation.objects.filter(issued_by=user)
            is_former_analyst = not self.party_id and level is None
            (sent if is_former_analyst else sent.filter(party_id=self.party_id)).end()


BSCCO = Team("", "BSCCo")
