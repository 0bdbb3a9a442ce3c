import pytest
from django.db import transaction
from django.test import Client

from calculations.publication import results
from tests.conftest import _empty_store_and_cache
from tests.over_time import market
from tests.support import site
from tests.support.market import user


@pytest.fixture(scope="module")
def settled_range(django_db_setup, django_db_blocker):
    """The runs that stand in `market`, made once for a module."""
    filled = transaction.atomic()
    with site.without_limits():
        try:
            with django_db_blocker.unblock():
                filled.__enter__()
                standing = market.settle()
                for run in standing.values():
                    results.complete(run)
            yield standing
        finally:
            with django_db_blocker.unblock():
                transaction.set_rollback(True)
                filled.__exit__(None, None, None)
            _empty_store_and_cache()


@pytest.fixture
def as_role(settled_range, db):
    def sign_in(role):
        client = Client()
        client.force_login(user(*market.PARTIES[role]))
        return client

    return sign_in
