"""Choosing what comes by email, and changing one's address."""

import re

import pytest
from django.test import Client
from django.utils import timezone

from registers.operations.notifications import notify
from registers.tasks.notifications import send_emails
from settlement_portal.accounts.models import AddressChange

ADDRESS = "/accounts/address/"


def link_in(mail):
    return re.search(r"/accounts/address/\S+", mail.body)[0]


@pytest.fixture
def ask(password, mail_server):
    def link_for(client, email):
        client.post(ADDRESS, {"email": email, "password": password})
        assert mail_server[-1].to == [email.lower()]
        return link_in(mail_server[-1])

    return link_for


def test_each_person_chooses_their_own_emails(person, browse, mail_server):
    one = browse(person("one", NORTH="reader"))
    person("two", NORTH="reader")
    assert "Runs that fail" not in one.get("/accounts/emails/").text
    one.post("/accounts/emails/", {"topics": ["exceptions"]})
    assert one.get("/accounts/emails/").text.count(" checked") == 1
    notify(["NORTH"], "A digest", "", topic="runs")
    notify(["NORTH"], "A case", "", topic="exceptions")
    send_emails()
    assert [(mail.subject, mail.to) for mail in mail_server] == [
        ("A digest", ["two@example.com"]),
        ("A case", ["one@example.com", "two@example.com"]),
    ]
    assert "A digest" in one.get("/notifications/").text


def test_an_address_changes_once_its_link_is_followed(person, browse, ask, mail_server, password):
    user = person("one", NORTH="reader")
    user.username = user.email  # as for anybody who was invited
    user.save()
    Client().post("/accounts/password/reset/", {"email": user.email})
    client = browse(user)
    mistyped, link = ask(client, "nwe@example.com"), ask(client, "New@example.com")
    assert client.post(mistyped).status_code == 404
    assert browse(person("other")).post(link).status_code == 404
    assert "new@example.com" in client.get(link).text
    user.refresh_from_db()
    assert user.email == "one@example.com"

    client.post(link)
    assert (mail_server[-1].to, "new@example.com" in mail_server[-1].body) == ([user.email], True)
    assert client.post(link).status_code == 404
    mail_server.clear()
    Client().post("/accounts/password/reset/", {"email": "one@example.com"})
    notify(["NORTH"], "News", "")
    send_emails()
    assert [mail.to for mail in mail_server] == [["new@example.com"]]
    for login, status in [("one@example.com", 200), ("new@example.com", 302)]:
        signed_in = Client().post("/accounts/login/", {"login": login, "password": password})
        assert signed_in.status_code == status


def test_an_address_needs_the_password_a_live_link_and_no_other_owner(
    person, browse, ask, mail_server
):
    user, _ = person("one"), person("two")
    client = browse(user)
    wrong = client.post(ADDRESS, {"email": "new@example.com", "password": "a guess"})
    assert ("not your password" in wrong.text, mail_server) == (True, [])
    assert "Another account has" in client.post(ask(client, "two@example.com")).text
    link = ask(client, "new@example.com")
    AddressChange.objects.update(expires_at=timezone.now())
    assert client.post(link).status_code == 404
    user.refresh_from_db()
    assert user.email == "one@example.com"


def test_without_a_mail_server_an_address_cannot_be_confirmed(person, browse, password):
    page = browse(person("one")).post(ADDRESS, {"email": "new@example.com", "password": password})
    assert "no mail server" in page.text
    assert not AddressChange.objects.exists()
