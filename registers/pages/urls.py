"""The registers' pages."""

from registers.pages.common.menu import gather

urlpatterns = gather("registers.pages")
