"""Notifications, in the portal and by email."""

from smtplib import SMTPDataError
from unittest import mock

import pytest

from registers.actors import Actor
from registers.domain.tables import TABLES
from registers.files import from_records
from registers.models.notifications import Notification
from registers.operations import submit
from registers.operations.notifications import notify, notify_analysts
from registers.tasks.notifications import send_emails


def unread(user):
    return [each.subject for each in Notification.objects.unread_by(Actor.of(user))]


def test_each_person_reads_their_own_post(person, analyst, browse):
    one, two = person("one", NORTH="reader"), person("two", NORTH="editor", FLEX="reader")
    notify(["NORTH"], "For North", "")
    notify(["FLEX"], "For Flex", "")
    notify_analysts("For BSCCo", "")
    assert unread(analyst) == ["For BSCCo"]
    assert "For Flex" not in browse(one).get("/notifications/").text

    newest = Notification.objects.first().pk
    notify(["NORTH"], "Came after the page was drawn", "")
    browse(one).post("/notifications/", {"newest": newest})
    assert unread(one) == ["Came after the page was drawn"]
    assert unread(two) == ["Came after the page was drawn", "For Flex", "For North"]


def test_email_goes_once_to_the_partys_active_people(person, mail_server, settings):
    person("one", NORTH="reader"), person("other", FLEX="editor")
    left = person("left", NORTH="editor")
    left.is_active = False
    left.save()
    notify(["NORTH"], "Lost\r\nBcc: x@example.com", "A pair.", "/losses/1/")
    send_emails()
    send_emails()
    [mail] = mail_server
    assert (mail.recipients(), mail.subject) == (["one@example.com"], "Lost Bcc: x@example.com")
    assert f"{settings.SITE_URL}/losses/1/" in mail.body


def test_email_waits_while_the_mail_server_is_down(person, mail_server):
    person("one", NORTH="reader")
    notify(["NORTH"], "Lost", "A pair.")
    down = mock.patch("django.core.mail.EmailMessage.send", side_effect=ConnectionRefusedError)
    with down, pytest.raises(ConnectionRefusedError):
        send_emails()
    send_emails()
    assert len(mail_server) == 1


def test_a_refused_message_holds_up_no_other(person, mail_server):
    notify(["FLEX", "NORTH"], "Lost", "A pair.")
    refusal = SMTPDataError(554, "No")
    with mock.patch("django.core.mail.EmailMessage.send", side_effect=[refusal, 1]):
        send_emails()
    assert Notification.objects.get(email_due=True).party_id == "FLEX"


def test_without_a_mail_server_it_stays_in_the_portal(person, mailoutbox):
    user = person("one", NORTH="reader")
    notify(["NORTH"], "Lost", "A pair.")
    send_emails()
    assert (mailoutbox, unread(user)) == ([], ["Lost"])


@pytest.mark.paragraph("Annex S-3 4.1.7")
def test_every_party_hears_of_a_change_to_standing_data(
    person, browse, django_capture_on_commit_callbacks
):
    row = {"name": "ncsp_default", "value": "0.5", "effective_from": "2027-04-01"}
    for _ in range(2):  # the second time changes nothing
        with django_capture_on_commit_callbacks(execute=True):
            submit([from_records(TABLES["parameters"], [row], "form")], Actor.operator())
    assert sorted(Notification.objects.values_list("party_id", flat=True)) == ["FLEX", "NORTH"]
    notice = Notification.objects.first()
    assert "from 1 Apr 2027" in notice.body
    page = browse(person("one", NORTH="reader")).get(notice.link)
    assert "Default storage proportion (NCSP)" in page.text
