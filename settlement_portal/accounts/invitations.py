"""The only way to join a team, and so the only way to get an account."""

from datetime import timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import send_mail
from django.db import transaction
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from registers.domain.faults import Fault, Refused
from settlement_portal.accounts.models import Invitation
from settlement_portal.accounts.teams import Team

LIFETIME = timedelta(days=7)


@transaction.atomic
def invite(team: Team, email: str, level: str, by: User) -> str | None:
    """Email an invitation, in place of any earlier one.

    With no mail server, return its path for the inviter to pass on. With one the inviter never
    sees it, so nobody can open an account under another person's address.
    """
    email = email.lower()
    if team.people().filter(email__iexact=email).exists():
        message = f"{email} already acts for {team.name}. Change their access instead."
        raise Refused([Fault(message, column="email")])
    Invitation.objects.filter(party_id=team.party_id, email=email).end()
    invitation = Invitation(
        party_id=team.party_id,
        email=email,
        level=level,
        issued_by=by,
        expires_at=timezone.now() + LIFETIME,
    )
    path = reverse("accounts:accept", args=[invitation.new_secret()])
    invitation.save()
    if not settings.EMAIL_HOST:
        return path
    context = {"team": team, "invitation": invitation, "link": settings.SITE_URL + path}
    body = render_to_string("accounts/invitation.txt", context)
    try:
        send_mail("Your invitation to Settlement Portal", body, None, [email])
    except OSError as error:
        message = "The mail server did not take the invitation. Check the address and try again."
        raise Refused([Fault(message, column="email")]) from error
    return None


def invitee(invitation: Invitation) -> User:
    """The account that has the invited address, or else a new and unsaved one."""
    known = User.objects.filter(email__iexact=invitation.email).order_by("id").first()
    known = known or User.objects.filter(username__iexact=invitation.email).first()
    return known or User(username=invitation.email, email=invitation.email)


@transaction.atomic
def accept(invitation: Invitation, user: User) -> None:
    if not Invitation.objects.filter(pk=invitation.pk).end():
        raise Refused([Fault("This invitation has just been used or withdrawn. Ask for another.")])
    if user.pk is None:
        user.save()
    Team.of(invitation.party_id).enrol(user, invitation.level)
