"""Django's admin, with our own site in place of its default one."""

from django.contrib.admin.apps import SimpleAdminConfig


class ConsoleConfig(SimpleAdminConfig):
    default_site = "registers.admin.site.Console"
