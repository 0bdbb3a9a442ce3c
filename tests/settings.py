"""The product's own settings, on a throwaway home whatever the environment names."""

import os

from settlement_portal.home import Home

Home.use_throwaway()
os.environ["SETTLEMENT_PORTAL_SECRET_KEY"] = (
    "a key for tests, so that reading settings makes no home"
)

from settlement_portal.settings import *

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
