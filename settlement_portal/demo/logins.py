"""A login for each role in the demo."""

from typing import NamedTuple

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import User

from registers.models.parties import Membership
from settlement_portal.demo.market import network, parties
from settlement_portal.demo.market.plan import Market

DATA_SERVICE = "data-service"


class Login(NamedTuple):
    """A user of the demo. One with no Party is BSCCo's."""

    username: str
    party_id: str | None
    description: str


def logins(market: Market) -> list[Login]:
    """Each role's login acts for the largest Party that has the role."""
    supplier_id, supplier = next(iter(parties.suppliers(market).items()))
    lead_party_id, lead_party = next(iter(parties.LEAD_PARTIES.items()))
    trader = f"a Virtual Trading Party, {parties.TRADER_NAME}"
    return [
        Login("supplier", supplier_id, f"a Supplier, {supplier}"),
        Login("vlp", lead_party_id, f"a Virtual Lead Party, {lead_party}"),
        *[Login("vtp", parties.TRADER, trader)] * bool(market.trading_sites),
        Login("analyst", None, "a BSCCo analyst, who also has the admin console at /admin/"),
        Login("netso", parties.NETSO, "the system operator"),
        Login(DATA_SERVICE, parties.DATA_SERVICE, "a data service, which sends readings"),
        Login("distributor", network.EMBEDDED_NETWORK, "an embedded network's distributor"),
    ]


def create(market: Market, password: str) -> None:
    """Creates the users, each the administrator of its Party."""
    hashed = make_password(password)
    for login in logins(market):
        at_bscco = login.party_id is None
        user = User.objects.create(
            username=login.username, password=hashed, is_staff=at_bscco, is_superuser=at_bscco
        )
        if login.party_id:
            Membership.objects.create(
                user=user, party_id=login.party_id, level=Membership.Level.ADMINISTRATOR
            )
