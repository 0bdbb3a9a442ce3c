from datetime import date

import pytest
from django.test import Client

from calculations.models.runs import Run
from tests.support import market

SETTLED = [date(2026, 3, day) for day in (2, 3, 4, 9)]


@pytest.fixture
def settled(db):
    """The standard market, with four days that count as settled."""
    market.load_market()
    Run.objects.bulk_create(
        Run(settlement_date=day, run_type="SF", status="published") for day in SETTLED
    )
    return SETTLED


@pytest.fixture
def as_party(settled, monkeypatch):
    """A client signed in for these Parties. The runs have no results to draw a what-if from."""
    monkeypatch.setattr("registers.pages.editing.impact.PREVIEWS", {})

    def sign_in(*party_ids):
        client = Client()
        client.force_login(market.user(*party_ids))
        return client

    return sign_in
