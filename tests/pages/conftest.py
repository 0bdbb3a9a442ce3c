import pytest
from django.test import Client

from tests.support import market


@pytest.fixture
def small_market(db) -> None:
    market.load_market()


@pytest.fixture
def as_party(small_market):
    """A client signed in for these Parties or, with none, as an analyst."""

    def sign_in(*party_ids: str, level: str = "editor") -> Client:
        client = Client()
        client.force_login(market.user(*party_ids, level=level))
        return client

    return sign_in
