"""How the API recognises a token."""

from datetime import timedelta

from django.contrib.auth.models import User
from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication
from rest_framework.exceptions import AuthenticationFailed

from settlement_portal.accounts.models import Token

LAST_USE_PRECISION = timedelta(minutes=1)


class TokenAuthentication(authentication.TokenAuthentication):
    """`Authorization: Bearer SECRET`. The request's user is the token's own."""

    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[User, Token]:
        token = Token.objects.matching(key).select_related("user").first()
        if token is None or not token.user.is_active:
            raise AuthenticationFailed(
                "This token is unknown, expired or revoked. Ask your administrator for a new one."
            )
        now = timezone.now()
        if token.last_used_at is None or now - token.last_used_at > LAST_USE_PRECISION:
            Token.objects.filter(pk=token.pk).update(last_used_at=now)
        return token.user, token


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "token"
    priority = 1

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        description = "A Party's administrator issues tokens in the portal, under Your account."
        return {"type": "http", "scheme": "bearer", "description": description}
