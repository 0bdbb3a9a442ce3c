"""Two Parties, and somebody at each level of access."""

import pytest
from django.contrib.auth.models import User
from django.test import Client

from registers.models.parties import Membership, Party
from registers.models.submissions import Submission

PASSWORD = "correct horse battery"


@pytest.fixture
def parties(db):
    submission = Submission.objects.create()
    for party_id, name, role in [("NORTH", "North", "supplier"), ("FLEX", "Flex", "vlp")]:
        Party.objects.create(
            party_id=party_id, name=name, roles=[role], submission_id=submission.pk
        )


@pytest.fixture
def password():
    return PASSWORD


@pytest.fixture
def person(parties):
    """Make a user: `person("editor", NORTH="editor")`."""

    def make(name, **levels):
        user = User.objects.create_user(name, f"{name}@example.com", PASSWORD)
        for party_id, level in levels.items():
            Membership.objects.create(user=user, party_id=party_id, level=level)
        return user

    return make


@pytest.fixture
def analyst(db):
    return User.objects.create_user("analyst", "analyst@example.com", PASSWORD, is_staff=True)


@pytest.fixture
def browse():
    """A client signed in as a user."""

    def signed_in(user):
        client = Client()
        client.force_login(user)
        return client

    return signed_in


@pytest.fixture
def mail_server(settings, mailoutbox):
    settings.EMAIL_HOST = "mail.example.com"  # the test backend keeps the mail in memory
    return mailoutbox
