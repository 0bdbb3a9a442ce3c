"""Passwords, rate limits and the second factor."""

import re
import time

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import TOTP, format_hotp_value, hotp_value
from django.contrib.auth import get_user
from django.contrib.auth.models import User

from settlement_portal.accounts import adapter, invitations
from settlement_portal.accounts.teams import BSCCO

ACTIVATE = "/accounts/2fa/totp/activate/"


@pytest.fixture(autouse=True)
def _as_in_production(settings):
    settings.ANALYSTS_NEED_A_SECOND_FACTOR = True


def sign_in(client, login, password):
    return client.post("/accounts/login/", {"login": login, "password": password})


def code(secret, steps_ahead=0):
    return format_hotp_value(hotp_value(secret, int(time.time()) // 30 + steps_ahead))


@pytest.mark.parametrize("login", ["editor", "Editor@example.com"])
def test_sign_in_by_username_or_email(client, person, password, login):
    user = person("editor", NORTH="editor")
    sign_in(client, login, password)
    assert get_user(client) == user
    assert "North" in client.get("/accounts/").text


def test_five_wrong_passwords_lock_out_even_the_right_one(client, person, password):
    person("editor")
    for _ in range(5):
        sign_in(client, "editor", "wrong")
    assert "Too many failed login attempts" in sign_in(client, "editor", password).text
    assert not get_user(client).is_authenticated


@pytest.mark.parametrize("path", ["/accounts/signup/", "/accounts/email/", "/admin/login/"])
def test_there_is_no_other_way_in(client, db, path):
    assert client.get(path).status_code == 404


def test_password_reset_by_email(client, person, mail_server):
    user = person("editor")
    for email in ("nobody@example.com", user.email):
        response = client.post("/accounts/password/reset/", {"email": email})
        assert response.url == "/accounts/password/reset/done/"
    [mail] = mail_server
    form = client.get(re.search(r"/accounts/password/reset/key/\S+", mail.body)[0]).url
    client.post(form, {"password1": "a new long phrase", "password2": "a new long phrase"})
    user.refresh_from_db()
    assert user.check_password("a new long phrase")


def test_with_no_mail_server_bscco_makes_the_reset_link(client, person, browse, settings):
    settings.ANALYSTS_NEED_A_SECOND_FACTOR = False
    user = person("editor")
    assert "Ask BSCCo" in client.post("/accounts/password/reset/", {"email": user.email}).text
    chief = browse(User.objects.create_superuser("chief"))
    link = chief.post(f"/admin/people/{user.pk}/", {"action": "password"}).context["secret"]
    assert "password1" in client.get(link, follow=True).text


def test_an_analyst_can_do_nothing_until_a_second_factor_is_set_up(client, analyst, password):
    sign_in(client, "analyst", password)
    for path in ("/admin/", "/notifications/", "/accounts/"):
        assert client.get(path).url == ACTIVATE
    assert "Set one up to go on" in client.get(ACTIVATE, follow=True).text
    secret = client.get(ACTIVATE).context["form"].secret
    codes = client.post(ACTIVATE, {"code": code(secret)}, follow=True)
    assert len(re.findall(r"\d{8}", re.search("<textarea.*?</", codes.text, re.DOTALL)[0])) == 10
    assert client.get("/admin/").status_code == 200
    assert client.get("/accounts/2fa/codes/download/").status_code == 200
    assert "reauthenticate" in client.get("/accounts/2fa/totp/deactivate/").url

    client.post("/accounts/logout/")
    assert sign_in(client, "analyst", password).url == "/accounts/2fa/authenticate/"
    assert client.get("/admin/").url.startswith("/accounts/login/")
    client.post("/accounts/2fa/authenticate/", {"code": code(secret, steps_ahead=1)})
    assert client.get("/admin/").status_code == 200
    assert "reauthenticate" in client.get("/accounts/2fa/codes/").url


def test_a_session_left_open_needs_the_password_to_set_up_a_second_factor(
    client, analyst, password, monkeypatch
):
    monkeypatch.setattr(adapter, "SET_UP_SECONDS", -1)
    sign_in(client, "analyst", password)
    assert client.get(ACTIVATE).url.startswith("/accounts/reauthenticate/")
    client.post("/accounts/reauthenticate/", {"password": password})
    assert client.get(ACTIVATE).status_code == 200


def test_an_invited_analyst_goes_from_a_new_password_to_the_second_factor(client, db, password):
    chief = User.objects.create_superuser("chief")
    link = invitations.invite(BSCCO, "new@example.com", "analyst", chief)
    chosen = {"new_password1": password, "new_password2": password}
    assert client.post(link, chosen, follow=True).redirect_chain[-1] == (ACTIVATE, 302)


def test_only_an_administrator_of_bscco_removes_a_lost_second_factor(person, analyst, browse):
    user, chief = person("editor"), User.objects.create_superuser("chief")
    for each in (user, analyst, chief):
        TOTP.activate(each, "JBSWY3DPEHPK3PXP")
    page, step = f"/admin/people/{user.pk}/", {"action": "second_factor"}
    assert browse(analyst).post(page, step).status_code == 403
    assert Authenticator.objects.filter(user=user).exists()
    browse(chief).post(page, step)
    assert not Authenticator.objects.filter(user=user).exists()


def test_suspension_ends_a_session(person, browse, settings):
    settings.ANALYSTS_NEED_A_SECOND_FACTOR = False
    user = person("editor", NORTH="editor")
    session, chief = browse(user), browse(User.objects.create_superuser("chief"))
    chief.post(f"/admin/people/{user.pk}/", {"action": "suspend"})
    assert session.get("/accounts/").url.startswith("/accounts/login/")
