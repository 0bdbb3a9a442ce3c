"""Invitations, levels of access and API tokens."""

import re
from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth import get_user
from django.contrib.auth.models import User
from django.utils import timezone
from rest_framework.exceptions import AuthenticationFailed

from registers.actors import Actor
from registers.models.parties import Membership
from settlement_portal.accounts.authentication import TokenAuthentication
from settlement_portal.accounts.models import Invitation, Token

NORTH = "/accounts/parties/NORTH/"
NEW_PASSWORD = {"new_password1": "a long enough phrase", "new_password2": "a long enough phrase"}


@pytest.fixture
def administrator(person, browse):
    return browse(person("administrator", NORTH="administrator", FLEX="editor"))


def invite(client, email="new@example.com", level="editor", team=NORTH):
    response = client.post(f"{team}invitations/new/", {"email": email, "level": level})
    return response.context["secret"]


def levels(username):
    return dict(Membership.objects.filter(user__username=username).values_list("party", "level"))


def later(**time):
    return time_machine.travel(timezone.now() + timedelta(**time))


def test_an_analyst_gives_a_party_its_first_administrator(parties, analyst, browse, client):
    link = invite(browse(analyst), "First@example.com", "administrator")
    weak = client.post(link, {"new_password1": "password", "new_password2": "password"})
    assert "too short" in weak.text
    client.post(link, NEW_PASSWORD)
    assert get_user(client).username == "first@example.com"
    assert levels("first@example.com") == {"NORTH": "administrator"}
    assert client.get(NORTH).status_code == 200
    assert client.get(link).status_code == 404


def test_with_a_mail_server_only_the_invited_person_gets_the_link(
    administrator, mail_server, client
):
    form = {"email": "new@example.com", "level": "reader"}
    page = administrator.post(f"{NORTH}invitations/new/", form, follow=True)
    [mail] = mail_server
    link = re.search(r"/accounts/join/\S+", mail.body)[0]
    assert (mail.to, link in page.text) == (["new@example.com"], False)
    client.post(link, NEW_PASSWORD)
    assert levels("new@example.com") == {"NORTH": "reader"}


def test_somebody_with_an_account_signs_in_to_join_a_second_party(
    administrator, person, browse, client, password
):
    consultant = person("consultant", FLEX="reader")
    link = invite(administrator, consultant.email)
    assert client.post(link, NEW_PASSWORD).url.startswith("/accounts/login/")
    assert administrator.post(link).status_code == 403
    browse(consultant).post(link)
    consultant.refresh_from_db()
    assert levels("consultant") == {"NORTH": "editor", "FLEX": "reader"}
    assert consultant.check_password(password)


def test_an_invitation_expires_and_can_be_replaced_or_withdrawn(administrator, client):
    first, second = invite(administrator), invite(administrator)
    assert (client.get(first).status_code, client.get(second).status_code) == (404, 200)
    with later(days=7, seconds=1):
        assert client.get(second).status_code == 404
    administrator.post(f"{NORTH}invitations/{Invitation.objects.live().get().pk}/withdraw/")
    assert client.get(second).status_code == 404


@pytest.mark.parametrize("team", ["parties/FLEX", "parties/NOBODY", "bscco"])
def test_an_administrator_manages_no_other_team(administrator, team):
    for page in ("", "invitations/new/", "tokens/new/", "people/1/"):
        assert administrator.get(f"/accounts/{team}/{page}").status_code == 403


def test_only_an_administrator_of_bscco_invites_analysts(analyst, browse, client):
    assert browse(analyst).get("/accounts/bscco/invitations/new/").status_code == 403
    chief = browse(User.objects.create_superuser("chief"))
    client.post(invite(chief, level="analyst", team="/accounts/bscco/"), NEW_PASSWORD)
    new = User.objects.get(username="new@example.com")
    assert (new.is_staff, new.is_superuser) == (True, False)


def test_the_last_administrator_cannot_step_down(administrator, person, client):
    me = f"{NORTH}people/{get_user(administrator).pk}/"
    assert "needs an administrator" in administrator.post(me, {"level": "reader"}).text
    assert levels("administrator")["NORTH"] == "administrator"

    link = invite(administrator)
    colleague = person("colleague", NORTH="reader")
    administrator.post(f"{NORTH}people/{colleague.pk}/", {"level": "administrator"})
    administrator.post(me, {"level": "none"})
    assert levels("administrator") == {"FLEX": "editor"}
    assert client.get(link).status_code == 404  # so a leaver cannot have left a way back in


def issue(client, level="reader"):
    return client.post(f"{NORTH}tokens/new/", {"name": "Billing", "level": level, "days": 30})


def bearer(rf, secret):
    request = rf.get("/", headers={"Authorization": f"Bearer {secret}"})
    return Actor.of(TokenAuthentication().authenticate(request)[0])


def test_a_token_acts_for_one_party_at_its_own_level(administrator, rf):
    secret = issue(administrator).context["secret"]
    actor = bearer(rf, secret)
    assert (actor.party_ids, actor.can_edit) == ({"NORTH"}, False)
    assert not actor.user.has_usable_password()
    assert secret not in str(Token.objects.values().get()) + administrator.get(NORTH).text
    assert bearer(rf, issue(administrator, "editor").context["secret"]).can_edit
    assert issue(administrator, "administrator").context["form"].errors


def test_a_token_stops_when_it_expires_or_is_revoked(administrator, rf):
    secret = issue(administrator).context["secret"]
    with later(days=29):
        assert bearer(rf, secret)
    with later(days=30, seconds=1), pytest.raises(AuthenticationFailed):
        bearer(rf, secret)
    administrator.post(f"{NORTH}tokens/{Token.objects.get().pk}/revoke/")
    with pytest.raises(AuthenticationFailed):
        bearer(rf, secret)


def test_an_analyst_cannot_take_a_token_in_a_partys_name(parties, analyst, browse):
    assert issue(browse(analyst)).status_code == 403
