"""Changing one's email address, which takes the password and a link sent to the new address."""

import logging
from datetime import timedelta

from allauth.account.models import EmailAddress
from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import send_mail
from django.db import transaction
from django.db.models import Q
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from registers.domain.faults import Fault, Refused
from registers.operations.sql import lock
from settlement_portal.accounts.models import AddressChange

logger = logging.getLogger(__name__)

LIFETIME = timedelta(hours=1)


@transaction.atomic
def request_change(user: User, email: str) -> None:
    """Email a link to the new address, in place of any earlier one.

    Whether another account has the address is told only to whoever follows the link.
    """
    email = email.lower()
    if not settings.EMAIL_HOST:
        raise Refused([Fault("This portal has no mail server to confirm a new address with.")])
    if email == user.email.lower():
        raise Refused([Fault("That is already your address.", column="email")])
    AddressChange.objects.filter(issued_by=user).end()
    change = AddressChange(email=email, issued_by=user, expires_at=timezone.now() + LIFETIME)
    path = reverse("accounts:confirm_address", args=[change.new_secret()])
    change.save()
    context = {"change": change, "link": settings.SITE_URL + path}
    body = render_to_string("accounts/confirm_address.txt", context)
    try:
        send_mail("Confirm your address for Settlement Portal", body, None, [email])
    except OSError as error:
        message = "The mail server did not take the message. Check the address and try again."
        raise Refused([Fault(message, column="email")]) from error


def confirm(change: AddressChange) -> None:
    """Move the account to its new address, and tell the old one."""
    user, old = change.issued_by, change.issued_by.email
    with transaction.atomic():
        lock([f"address:{change.email}"])
        has_it = Q(email__iexact=change.email) | Q(username__iexact=change.email)
        if User.objects.filter(has_it).exclude(pk=user.pk).exists():
            raise Refused([Fault("Another account has this address. Choose a different one.")])
        if not AddressChange.objects.filter(pk=change.pk).end():
            raise Refused([Fault("This link has just been used or replaced. Ask for another.")])
        # Otherwise the old address would still sign in, and its invitations would come here.
        if user.username.lower() == old.lower():
            user.username = change.email
        user.email = change.email
        user.save(update_fields=["username", "email"])
        EmailAddress.objects.filter(user=user).delete()  # allauth sends password resets to these
    if old:
        body = render_to_string("accounts/address_changed.txt", {"account": user})
        try:
            send_mail("Your address for Settlement Portal has changed", body, None, [old])
        except OSError:
            logger.exception("The mail server did not take the notice to the old address")
