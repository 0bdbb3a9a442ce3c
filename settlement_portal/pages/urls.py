"""The pages that draw on both the registers and the calculations."""

from registers.pages.menu import gather

urlpatterns = gather("settlement_portal.pages")
