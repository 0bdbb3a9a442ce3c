"""Tell Parties and analysts what has happened, in the portal and by email."""

from collections.abc import Iterable

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction

from registers.actors import Actor
from registers.models.notifications import ANALYSTS, MutedTopic, Notification, Topic


def notify(
    party_ids: Iterable[str], subject: str, body: str, link: str = "", topic: str = Topic.OTHER
) -> None:
    """Leave a message for each Party, as part of the caller's transaction.

    Where there is a mail server, the scheduler sends it on within a minute, to those who have
    not muted its topic.
    """
    Notification.objects.bulk_create(
        Notification(
            party_id=party_id,
            subject=" ".join(subject.split()),  # it becomes a mail header
            body=body,
            link=link,
            topic=Topic(topic),
            email_due=bool(settings.EMAIL_HOST),
        )
        for party_id in sorted(set(party_ids))
    )


def notify_analysts(subject: str, body: str, link: str = "", topic: str = Topic.OTHER) -> None:
    notify([ANALYSTS], subject, body, link, topic)


@transaction.atomic
def mute(user: User, topics: Iterable[str]) -> None:
    """Stop emailing a person about these topics, and email them about the others."""
    MutedTopic.objects.filter(user=user).delete()
    MutedTopic.objects.bulk_create(
        (MutedTopic(user=user, topic=Topic(topic)) for topic in topics), ignore_conflicts=True
    )


def mark_read(actor: Actor, *, up_to: int) -> None:
    """Mark as read, for this person alone, everything up to the newest that they were shown."""
    unread = Notification.objects.unread_by(actor).filter(pk__lte=up_to)
    reading = Notification.read_by.through
    reading.objects.bulk_create(
        (
            reading(notification_id=pk, user=actor.user)
            for pk in unread.values_list("pk", flat=True)
        ),
        ignore_conflicts=True,
    )
