"""Where things are kept: the home, PostgreSQL, Redis and the store of files."""

import os
from typing import Any

from settlement_portal.errors import CannotProceed
from settlement_portal.installation.home import LOCK_SECONDS_BY_DEFAULT, Home
from settlement_portal.servers import postgres, valkey

from . import environment, server_urls

HOME = Home.current()
STORE_URL = environment.text("STORE_URL", str(HOME.store))
if "://" not in STORE_URL and not STORE_URL.startswith("/"):
    raise CannotProceed(
        f"{environment.PREFIX}STORE_URL is {STORE_URL!r}, which would depend on where a command is "
        "run. Give a folder's full path, or s3://bucket/path."
    )
REDIS_URL = (
    server_urls.redis_url(os.environ["REDIS_URL"])
    if os.environ.get("REDIS_URL")
    else f"unix://{valkey.socket_path(HOME)}"
)
#: A disk with less than this is reported as full.
LEAST_FREE_MB = environment.number("LEAST_FREE_MB", 200, least=0)
#: How long a command or a task waits for a lock, and how long a request does at most.
LOCK_SECONDS = environment.number("LOCK_SECONDS", LOCK_SECONDS_BY_DEFAULT)
REQUEST_LOCK_SECONDS = 20


def _database() -> dict[str, Any]:
    if url := os.environ.get("DATABASE_URL"):
        return server_urls.database(url)
    return {
        "ENGINE": "django.db.backends.postgresql",
        "HOST": str(postgres.socket_folder(HOME)),
        "PORT": 5432,
        "NAME": postgres.DATABASE,
        "USER": postgres.USER,
    }


DATABASES = {"default": _database() | {"CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.redis.RedisCache",
        "LOCATION": [REDIS_URL],
        "KEY_PREFIX": "settlement-portal",
    }
}

# As migration steps, the registers' history triggers would make a first start much slower.
PGTRIGGER_MIGRATIONS = False
PGTRIGGER_INSTALL_ON_MIGRATE = True
