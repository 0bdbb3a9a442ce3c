"""The registers' pages."""

from registers.pages.menu import gather

urlpatterns = gather("registers.pages")
