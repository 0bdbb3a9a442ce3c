import pytest
from rest_framework.test import APIClient

from settlement_portal.accounts import tokens
from settlement_portal.accounts.teams import Team
from tests.support import market as m


@pytest.fixture
def token_of(db):
    """Issues a real token for a Party or, with None, for BSCCo."""

    def issue(party_id, level="editor"):
        team = Team.of(party_id or "")
        return tokens.issue(team, "test", level if party_id else "analyst", 1, m.user())

    return issue


@pytest.fixture
def api(token_of):
    """Makes a client that sends JSON with such a token."""

    def client_of(party_id, level="editor"):
        client = APIClient(headers={"Authorization": f"Bearer {token_of(party_id, level)}"})
        client.default_format = "json"
        return client

    return client_of


@pytest.fixture
def market(db):
    m.load_market()
