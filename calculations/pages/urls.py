"""The calculations' pages."""

from registers.pages.menu import gather

urlpatterns = gather("calculations.pages")
