"""Issue and revoke API tokens."""

import secrets
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.text import slugify

from settlement_portal.accounts.models import Token
from settlement_portal.accounts.teams import Team

PREFIX = "sp_"  # lets a scanner recognise a token that has been left in source code


@transaction.atomic
def issue(team: Team, name: str, level: str, days: int, by: User) -> str:
    """Make a token that acts for one team, and return its secret, which is never shown again."""
    user = User.objects.create_user(f"token-{slugify(name)[:60]}-{secrets.token_hex(4)}")
    team.enrol(user, level)
    token = Token(
        party_id=team.party_id,
        name=name,
        level=level,
        user=user,
        issued_by=by,
        expires_at=timezone.now() + timedelta(days=days),
    )
    secret = token.new_secret(PREFIX)
    token.save()
    return secret


@transaction.atomic
def revoke(token: Token) -> None:
    Token.objects.filter(pk=token.pk).end()
    Team.of(token.party_id).enrol(token.user, None)
