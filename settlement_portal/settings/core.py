"""The apps, the middleware and the clock."""

from .accounts import ACCOUNT_APPS, ACCOUNT_MIDDLEWARE
from .api import API_APPS
from .console import CONSOLE_APPS

INSTALLED_APPS = [
    "settlement_portal",
    "calculations",
    "registers",
    *CONSOLE_APPS,
    *ACCOUNT_APPS,
    *API_APPS,
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "django_typer",
    "import_export",
    "pghistory",
    "pgtrigger",
]

MIDDLEWARE = [
    "settlement_portal.middleware.client_address",
    "settlement_portal.middleware.answering",
    "settlement_portal.middleware.request_log",
    "django.middleware.security.SecurityMiddleware",
    "settlement_portal.middleware.content_security_policy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    *ACCOUNT_MIDDLEWARE,
    "settlement_portal.audit.audit_trail",
    "settlement_portal.middleware.OutageMiddleware",
    "settlement_portal.middleware.LongWorkMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
]

ROOT_URLCONF = "settlement_portal.urls"
WSGI_APPLICATION = "settlement_portal.wsgi.application"

DT_MANAGE_SCRIPT = "settlement-portal"  # what django-typer calls us in its help
DT_RICH_TRACEBACK_CONFIG = False  # a log needs a plain traceback

LANGUAGE_CODE = "en-gb"
TIME_ZONE = "Europe/London"
USE_TZ = True
