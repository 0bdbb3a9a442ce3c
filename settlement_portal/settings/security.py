"""Keys, hosts, cookies, limits and what a browser may load."""

from urllib.parse import urlsplit

from settlement_portal.errors import CannotProceed

from . import environment
from .data import HOME

# No variable turns this on, so a debug page can never show real data.
DEBUG = False
# Only a throwaway home can be a demo, so demo logins cannot appear on real data.
DEMO = HOME.is_throwaway and bool(environment.text("DEMO"))
SECRET_KEY = environment.text("SECRET_KEY") or HOME.secret_key()
METRICS_TOKEN = environment.text("METRICS_TOKEN")

SITE_URL = environment.text("URL", "http://127.0.0.1:8000").rstrip("/")
_SITE = urlsplit(SITE_URL)
if _SITE.scheme not in ("http", "https") or not _SITE.hostname or _SITE.path:
    raise CannotProceed(
        f"{environment.PREFIX}URL is {SITE_URL!r}. Set it to the address that people type, with "
        "no path, such as https://settlement.example.org."
    )
ALLOWED_HOSTS = [_SITE.hostname, "localhost", "127.0.0.1", "[::1]"]
CSRF_TRUSTED_ORIGINS = [SITE_URL]

# An https address means one proxy in front, which ends TLS and says who the client is.
BEHIND_PROXY = _SITE.scheme == "https"
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https") if BEHIND_PROXY else None
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = BEHIND_PROXY
SECURE_SSL_HOST = _SITE.netloc
SECURE_REDIRECT_EXEMPT = [r"^health/$", r"^metrics/$"]
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if BEHIND_PROXY else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = BEHIND_PROXY

CONTENT_SECURITY_POLICY = {
    "default-src": "'self'",
    "img-src": "'self' data:",
    "object-src": "'none'",
    "base-uri": "'none'",
    "form-action": "'self'",
    "frame-ancestors": "'none'",
}
