"""The trading pages: prices, advice notes, reports, credit and public data."""

from calculations.pages.trading import advice_notes, api, bm_units, credit, prices, public, reports

_MODULES = (advice_notes, api, bm_units, credit, prices, public, reports)

urlpatterns = [pattern for module in _MODULES for pattern in module.urlpatterns]
MENU = [item for module in _MODULES for item in getattr(module, "MENU", ())]
