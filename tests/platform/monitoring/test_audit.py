import pytest
from django.contrib.auth import authenticate
from django.contrib.auth.models import User
from django.db import DatabaseError, connection
from django.http import HttpResponse
from django.urls import include, path

from settlement_portal.models import AuditEvent

pytestmark = [pytest.mark.django_db, pytest.mark.urls(__name__)]

ATTACHMENT = {"Content-Disposition": 'attachment; filename="volumes.csv"'}
urlpatterns = [
    path("download/", lambda request: HttpResponse(headers=ATTACHMENT)),
    path("page/", lambda request: HttpResponse()),
    path("accounts/key/<key>/", lambda request, key: HttpResponse(), name="one-time"),
    path("", include("settlement_portal.urls")),
]


@pytest.fixture
def analyst():
    return User.objects.create_user("analyst", password="right")


def trail():
    return list(AuditEvent.objects.order_by("id").values_list("kind", "username", "subject"))


def test_sign_ins_downloads_and_posts_are_recorded_and_mere_reading_is_not(client, analyst):
    client.force_login(analyst)
    client.get("/page/")
    download = client.get("/download/?date=2026-06-17")
    client.post("/page/")
    client.post("/accounts/key/secret/")
    client.logout()
    assert trail() == [
        ("sign_in", "analyst", ""),
        ("export", "analyst", "/download/?date=2026-06-17"),
        ("action", "analyst", "/page/"),
        ("action", "analyst", "one-time"),
        ("sign_out", "analyst", ""),
    ]
    assert AuditEvent.objects.get(kind="export").request_id == download["X-Request-ID"]


def test_a_failed_sign_in_names_only_a_login_that_exists(analyst):
    authenticate(username="analyst", password="wrong")
    authenticate(username="a password typed in the wrong box", password="")
    assert trail() == [("failed_sign_in", "analyst", ""), ("failed_sign_in", "", "")]


def test_behind_a_proxy_the_address_is_the_one_that_the_proxy_added(client, analyst, settings):
    client.force_login(analyst)
    forwarded = {"X-Forwarded-For": "192.0.2.1, 192.0.2.2"}
    client.post("/page/", headers=forwarded)
    settings.BEHIND_PROXY = True
    client.post("/page/", headers=forwarded)
    events = AuditEvent.objects.filter(kind="action").order_by("id")
    assert [event.address for event in events] == ["127.0.0.1", "192.0.2.2"]


@pytest.mark.parametrize(
    "rewrite", ["UPDATE {} SET username = ''", "DELETE FROM {}", "TRUNCATE {}"]
)
def test_the_trail_cannot_be_rewritten(rewrite):
    with pytest.raises(DatabaseError, match="can only be added to"):
        connection.cursor().execute(rewrite.format(AuditEvent._meta.db_table))
