"""The product's own settings, on a throwaway home whatever the environment names."""

from settlement_portal.installation.home import Home

Home.use_throwaway()

from settlement_portal.settings import *

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
ANALYSTS_NEED_A_SECOND_FACTOR = False
