"""The pages that draw on both the registers and the calculations."""

from registers.pages.common.menu import gather

urlpatterns = gather("settlement_portal.pages")
