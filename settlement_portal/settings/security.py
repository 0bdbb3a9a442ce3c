"""Keys, hosts, cookies and what a browser may load."""

from . import environment
from .data import HOME

# No variable turns this on, so a debug page can never show real data.
DEBUG = False
SECRET_KEY = environment.text("SECRET_KEY") or HOME.secret_key()
SITE_URL = environment.text("URL", "http://127.0.0.1:8000").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]"]
# Only a throwaway home can be a demo, so demo logins cannot appear on real data.
DEMO = HOME.is_throwaway and bool(environment.text("DEMO"))

CONTENT_SECURITY_POLICY = {
    "default-src": "'self'",
    "img-src": "'self' data:",
    "object-src": "'none'",
    "base-uri": "'none'",
    "form-action": "'self'",
    "frame-ancestors": "'none'",
}
