"""Send on by email the notifications that are waiting for it."""

import logging
from datetime import timedelta
from smtplib import SMTPDataError, SMTPRecipientsRefused

from celery import shared_task
from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.db import transaction
from django.utils import timezone

from registers.models.notifications import ANALYSTS, MutedTopic, Notification
from registers.models.parties import Membership

logger = logging.getLogger(__name__)

#: How long to keep offering a message that the mail server refuses.
PATIENCE = timedelta(hours=1)


@shared_task
def send_emails() -> None:
    """Empty the outbox. If the mail server is down, what is left waits for the next time."""
    for pk in (
        Notification.objects.filter(email_due=True).order_by("id").values_list("pk", flat=True)
    ):
        _send(pk)


@transaction.atomic
def _send(pk: int) -> None:
    due = Notification.objects.filter(pk=pk, email_due=True)
    notification = due.select_for_update(skip_locked=True).first()
    if notification is None:  # another worker has it
        return
    link = settings.SITE_URL + (notification.link or "/notifications/")
    choices = f"{settings.SITE_URL}/accounts/emails/"
    body = f"{notification.body}\n\n{link}\n\nChoose your emails: {choices}\n"
    try:
        EmailMessage(notification.subject, body, to=_addresses(notification)).send()
    except (SMTPRecipientsRefused, SMTPDataError) as error:
        logger.warning("The mail server refused notification %s: %s", pk, error)
        if timezone.now() - notification.created_at < PATIENCE:
            return
    due.update(email_due=False)


def _addresses(notification: Notification) -> list[str]:
    party_id, muted = notification.party_id, MutedTopic.objects.filter(topic=notification.topic)
    users = (
        User.objects.filter(is_active=True).exclude(email="").exclude(pk__in=muted.values("user"))
    )
    if party_id == ANALYSTS:
        users = users.filter(is_staff=True)
    else:
        users = users.filter(pk__in=Membership.objects.filter(party_id=party_id).values("user"))
    return sorted(users.values_list("email", flat=True))
