"""Send on by email the notifications that are waiting for it."""

import logging
from smtplib import SMTPRecipientsRefused

from celery import shared_task
from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.db import transaction

from registers.models.notifications import ANALYSTS, Notification
from registers.models.parties import Membership

logger = logging.getLogger(__name__)


@shared_task
def send_emails() -> None:
    """Empty the outbox. If the mail server is down, what is left waits for the next time."""
    while _send_next():
        pass


@transaction.atomic
def _send_next() -> bool:
    outbox = Notification.objects.filter(email_due=True).order_by("id")
    notification = outbox.select_for_update(skip_locked=True).first()
    if notification is None:
        return False
    link = settings.SITE_URL + (notification.link or "/notifications/")
    body = f"{notification.body}\n\n{link}\n"
    try:
        EmailMessage(notification.subject, body, to=_addresses(notification.party_id)).send()
    except SMTPRecipientsRefused:  # trying again would only hold up everybody else's mail
        logger.warning("The mail server refused every address of notification %s", notification.pk)
    notification.email_due = False
    notification.save(update_fields=["email_due"])
    return True


def _addresses(party_id: str) -> list[str]:
    users = User.objects.filter(is_active=True).exclude(email="")
    if party_id == ANALYSTS:
        users = users.filter(is_staff=True)
    else:
        users = users.filter(pk__in=Membership.objects.filter(party_id=party_id).values("user"))
    return sorted(users.values_list("email", flat=True))
