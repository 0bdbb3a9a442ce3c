"""Accounts. Of allauth's pages we leave out signing up, and have our own for email addresses."""

from allauth.account import views as account
from allauth.mfa.base import views as mfa
from allauth.mfa.recovery_codes import views as recovery
from allauth.mfa.totp import views as totp
from django.urls import URLPattern, URLResolver, include, path, re_path

from registers.access import PUBLIC, SIGNED_IN, access
from settlement_portal.accounts import email_views, views

_FOR_EVERYONE = [
    ("login/", account.login, "account_login"),
    ("logout/", account.logout, "account_logout"),
    ("inactive/", account.account_inactive, "account_inactive"),
    ("password/reset/", account.password_reset, "account_reset_password"),
    ("password/reset/done/", account.password_reset_done, "account_reset_password_done"),
    (
        "password/reset/key/done/",
        account.password_reset_from_key_done,
        "account_reset_password_from_key_done",
    ),
    ("2fa/authenticate/", mfa.authenticate, "mfa_authenticate"),
]
_ONCE_SIGNED_IN = [
    ("reauthenticate/", account.reauthenticate, "account_reauthenticate"),
    ("password/change/", account.password_change, "account_change_password"),
    ("password/set/", account.password_set, "account_set_password"),
    ("2fa/", mfa.index, "mfa_index"),
    ("2fa/reauthenticate/", mfa.reauthenticate, "mfa_reauthenticate"),
    ("2fa/totp/activate/", totp.activate_totp, "mfa_activate_totp"),
    ("2fa/totp/deactivate/", totp.deactivate_totp, "mfa_deactivate_totp"),
    ("2fa/codes/", recovery.view_recovery_codes, "mfa_view_recovery_codes"),
    ("2fa/codes/generate/", recovery.generate_recovery_codes, "mfa_generate_recovery_codes"),
    ("2fa/codes/download/", recovery.download_recovery_codes, "mfa_download_recovery_codes"),
]

_team = [
    path("", views.people, name="people"),
    path("people/<int:pk>/", views.member, name="member"),
    path("invitations/new/", views.invite, name="invite"),
    path("invitations/<int:pk>/withdraw/", views.withdraw, name="withdraw"),
    path("tokens/new/", views.issue, name="issue"),
    path("tokens/<int:pk>/revoke/", views.revoke, name="revoke"),
]
_ours: list[URLPattern | URLResolver] = [
    path("", views.home, name="home"),
    path("emails/", email_views.topics, name="topics"),
    path("address/", email_views.change_address, name="change_address"),
    path("address/<slug:secret>/", email_views.confirm_address, name="confirm_address"),
    path("join/<slug:secret>/", views.accept, name="accept"),
    path("bscco/", include(_team)),
    path("parties/<party_id>/", include(_team)),
]

urlpatterns = [
    path("", include((_ours, "accounts"))),
    *(path(route, access(PUBLIC)(view), name=name) for route, view, name in _FOR_EVERYONE),
    *(path(route, access(SIGNED_IN)(view), name=name) for route, view, name in _ONCE_SIGNED_IN),
    re_path(
        r"^password/reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>.+)/$",
        access(PUBLIC)(account.password_reset_from_key),
        name="account_reset_password_from_key",
    ),
]
