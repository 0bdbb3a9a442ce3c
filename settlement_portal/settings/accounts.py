"""Signing in."""

from .security import DEMO

ACCOUNT_APPS = ["settlement_portal.accounts", "allauth", "allauth.account", "allauth.mfa"]
ACCOUNT_MIDDLEWARE = [
    "allauth.account.middleware.AccountMiddleware",
    "settlement_portal.accounts.middleware.SecondFactorMiddleware",
]

AUTHENTICATION_BACKENDS = ["allauth.account.auth_backends.AuthenticationBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}", "OPTIONS": options}
    for name, options in (
        ("MinimumLengthValidator", {"min_length": 12}),
        ("UserAttributeSimilarityValidator", {}),
        ("CommonPasswordValidator", {}),
    )
]
LOGIN_URL = "account_login"
LOGIN_REDIRECT_URL = "/"
PASSWORD_RESET_TIMEOUT = 60 * 60

ACCOUNT_ADAPTER = "settlement_portal.accounts.adapter.Adapter"
ACCOUNT_FORMS = {
    "login": "settlement_portal.accounts.forms.SignInForm",
    "reset_password": "settlement_portal.accounts.forms.PasswordResetForm",
}
ACCOUNT_LOGIN_METHODS = {"username", "email"}
ACCOUNT_LOGOUT_REDIRECT_URL = "account_login"
ACCOUNT_SESSION_REMEMBER = False
ACCOUNT_SIGNUP_FIELDS = ["username*", "email*", "password1*"]
# Accounts come only by invitation, and receiving the invitation proves the address.
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_EMAIL_UNKNOWN_ACCOUNTS = False
ACCOUNT_EMAIL_NOTIFICATIONS = True
ACCOUNT_EMAIL_SUBJECT_PREFIX = "Settlement Portal: "
# Beside allauth's own for sign-in and resets.
ACCOUNT_RATE_LIMITS = {"invite": "60/h/user", "change_address": "10/h/user"}

ANALYSTS_NEED_A_SECOND_FACTOR = not DEMO
MFA_ALLOW_UNVERIFIED_EMAIL = True
MFA_TOTP_ISSUER = "Settlement Portal"
MFA_TOTP_TOLERANCE = 1
