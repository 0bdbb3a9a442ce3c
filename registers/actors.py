"""Who is acting, and for which Parties."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, Self

if TYPE_CHECKING:
    from django.contrib.auth.models import AnonymousUser, User


class ActingParty(Protocol):
    """What an actor knows of a Party. The models ask actors what they may see, so none is named."""

    party_id: str
    name: str
    roles: list[str]
    distributor_ids: list[str] | None


def _capacities(party: ActingParty) -> set[str]:
    """A Virtual Trading Party has the registers and pages of a Virtual Lead Party (P415)."""
    return {*party.roles, *["vlp"] * ("vtp" in party.roles)}


@dataclass(frozen=True)
class Actor:
    """A signed-in user, the operator at the command line or, with no arguments, a stranger."""

    user: User | None = None
    #: The Parties whose records it may see, and those of them that it may act for.
    parties: tuple[ActingParty, ...] = ()
    editable_party_ids: frozenset[str] = frozenset()
    administered_party_ids: frozenset[str] = frozenset()
    is_analyst: bool = False
    is_operator: bool = False

    @classmethod
    def operator(cls) -> Self:
        return cls(is_operator=True)

    @classmethod
    def of(cls, user: User | AnonymousUser | None) -> Self:
        if user is None or not user.is_authenticated or not user.is_active:
            return cls()
        memberships = user.memberships.select_related("party")
        levels = {m.party: m.level for m in memberships.order_by("party_id")}

        def at(*wanted: str) -> frozenset[str]:
            return frozenset(party.party_id for party, level in levels.items() if level in wanted)

        return cls(
            user=user,
            parties=tuple(levels),
            editable_party_ids=at("administrator", "editor"),
            administered_party_ids=at("administrator"),
            is_analyst=user.is_staff,
        )

    @property
    def name(self) -> str:
        return self.user.get_username() if self.user else "operator" if self.is_operator else ""

    @property
    def is_bscco(self) -> bool:
        """Analysts and the operator see every record, and may act for any Party."""
        return self.is_analyst or self.is_operator

    @property
    def party_ids(self) -> frozenset[str]:
        return frozenset(party.party_id for party in self.parties)

    @property
    def roles(self) -> frozenset[str]:
        return frozenset(role for party in self.parties for role in _capacities(party))

    @property
    def distributor_ids(self) -> frozenset[str]:
        return frozenset(id for party in self.parties for id in party.distributor_ids or ())

    @property
    def can_edit(self) -> bool:
        return self.is_bscco or bool(self.editable_party_ids)

    def acting_as(self, roles: Iterable[str]) -> list[str]:
        """The Parties that it may act for and that have one of these roles."""
        return [
            party.party_id
            for party in self.parties
            if party.party_id in self.editable_party_ids and _capacities(party) & set(roles)
        ]
