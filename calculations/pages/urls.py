"""The calculations' pages."""

from registers.pages.common.menu import gather

urlpatterns = gather("calculations.pages")
