"""Sites that Virtual Lead Parties and the NETSO call on: MSID Pairs in each of their uses."""

from collections.abc import Callable
from datetime import timedelta
from itertools import cycle, islice, product

from registers.domain import calendar
from settlement_portal.demo.market import parties
from settlement_portal.demo.market.sites import Delivery, Flows, Site, Sites

BASELINE_HISTORY = 21
"""Days of earlier readings: enough for ten working days and four others."""

TRADED_HISTORY = 35
"""The same for a site that has only two ordinary working days a week."""
SOLD = range(35, 39)
"""The periods of 17:00 to 19:00, in which such a site turns down."""

SHOP_WITH_BATTERY = Flows(offices=8, solar=6, battery=20)
WORKS_WITH_BATTERY = Flows(works=30, solar=20, battery=60)


def add_pairs(sites: Sites) -> None:
    """Adds the market's MSID Pairs. Every twenty include each kind."""
    kinds: list[Callable[[Sites, str], None]] = [
        _boundary, _import_only, _asset_metering, _differencing, _held_with_netso, _inactive,
        *[_boundary] * 10, *[_import_only] * 4,
    ]  # fmt: skip
    first, second, third = parties.LEAD_PARTIES
    lead_parties = cycle([first] * 6 + [second] * 3 + [third] * 2)
    for kind in islice(cycle(kinds), sites.market.pairs):
        kind(sites, next(lead_parties))
    for party_id in islice(cycle(parties.LEAD_PARTIES), sites.market.baselined_pairs):
        _baselined(sites, party_id)


def add_trading_sites(sites: Sites) -> None:
    """The Virtual Trading Party's cold stores. Every other one's customer does not consent."""
    market, size = sites.market, Flows(works=100, offices=25, turn_down=60)
    days = calendar.days(market.first_utc_day - timedelta(days=TRADED_HISTORY), market.last_day)
    for turn in range(market.trading_sites):
        site = sites.site(size, history=TRADED_HISTORY, trades=True)
        msid = sites.boundary(site, "import", sites.supplier(turn))
        sites.add(
            "msid_pairs",
            party_id=parties.TRADER,
            bm_unit_id=parties.trading_unit(market),
            import_msid=msid,
            use="boundary",
            status="baselined",
            import_consent=bool(turn % 2),
        )
        for day in filter(market.is_traded, days):
            sites.add(
                "event_days",
                party_id=parties.TRADER,
                import_id=msid,
                settlement_date=day,
                reason="Turned down for a wholesale sale",
            )
    if market.trading_sites:
        for day, period in product(filter(market.is_traded, market.days), SOLD):
            sites.add(
                "wholesale_notifications",
                bm_unit_id=parties.trading_unit(market),
                settlement_date=day,
                settlement_period=period,
            )


def _boundary(sites: Sites, party_id: str) -> None:
    site = sites.site(SHOP_WITH_BATTERY, connection_type="L")
    import_msid, export_msid = _boundary_meters(sites, site)
    _claim(sites, site, party_id, import_msid, export_msid)
    sites.deliveries.append(Delivery(party_id, import_msid, site, 1))


def _import_only(sites: Sites, party_id: str) -> None:
    site = sites.site(Flows(works=20, battery=6), connection_type="L")
    import_msid = sites.boundary(site, "import", sites.supplier(site.number))
    _claim(sites, site, party_id, import_msid, None)
    sites.deliveries.append(Delivery(party_id, import_msid, site, 1))


def _inactive(sites: Sites, party_id: str) -> None:
    site = sites.site(SHOP_WITH_BATTERY, connection_type="L")
    _claim(sites, site, party_id, *_boundary_meters(sites, site), status="inactive")


def _held_with_netso(sites: Sites, party_id: str) -> None:
    site = sites.site(WORKS_WITH_BATTERY)
    import_msid, export_msid = _boundary_meters(sites, site)
    for holder, share in [(party_id, 0.6), (parties.NETSO, 0.4)]:
        _claim(sites, site, holder, import_msid, export_msid)
        sites.deliveries.append(Delivery(holder, import_msid, site, share))


def _asset_metering(sites: Sites, party_id: str) -> None:
    """Two Parties behind one boundary, each with half of the batteries."""
    site = sites.site(WORKS_WITH_BATTERY)
    import_msid, export_msid = _boundary_meters(sites, site)
    rival = next(other for other in parties.LEAD_PARTIES if other != party_id)
    for holder, name in [(party_id, "North battery"), (rival, "South battery")]:
        _claim(sites, site, holder, import_msid, export_msid, use="asset_metering")
        import_amsid, _ = sites.asset(site, name, Flows(battery=0.5), holder, import_msid)
        _allocate(sites, site, holder, import_amsid, "asset_metering")
        sites.deliveries.append(Delivery(holder, import_amsid, site, 0.5))


def _differencing(sites: Sites, party_id: str) -> None:
    """The Party controls everything but a metered production line, which is subtracted."""
    site = sites.site(WORKS_WITH_BATTERY)
    import_msid, export_msid = _boundary_meters(sites, site)
    _claim(sites, site, party_id, import_msid, export_msid, use="differencing")
    import_amsid, _ = sites.asset(site, "Production line", Flows(works=1), party_id, import_msid)
    _allocate(sites, site, party_id, import_amsid, "differencing")
    sites.deliveries.append(Delivery(party_id, import_msid, site, 1))


def _baselined(sites: Sites, party_id: str) -> None:
    """A cold store that sheds demand. Its delivered volume is worked out, not reported."""
    site = sites.site(Flows(works=40, offices=10, turn_down=25), history=BASELINE_HISTORY)
    import_msid, export_msid = _boundary_meters(sites, site)
    _claim(sites, site, party_id, import_msid, export_msid, status="baselined")
    if not sites.market.turning_down:
        return
    for day in filter(calendar.is_working_day, sites.market.days):
        sites.add(
            "event_days",
            party_id=party_id,
            import_id=import_msid,
            settlement_date=day,
            reason="Turned down for the evening peak",
        )


def _boundary_meters(sites: Sites, site: Site) -> tuple[str, str]:
    """An Import and an Export MSID. At every other site their Suppliers differ."""
    return (
        sites.boundary(site, "import", sites.supplier(site.number)),
        sites.boundary(site, "export", sites.supplier(site.number + site.number % 2)),
    )


def _claim(
    sites: Sites,
    site: Site,
    party_id: str,
    import_msid: str,
    export_msid: str | None,
    *,
    use: str = "boundary",
    status: str = "active",
) -> None:
    unit = parties.secondary_unit(party_id, site.gsp_group, baselined=status == "baselined")
    consent = site.number % 4 != 3
    sites.add(
        "msid_pairs",
        party_id=party_id,
        bm_unit_id=None if party_id == parties.NETSO else unit,
        import_msid=import_msid,
        export_msid=export_msid,
        use=use,
        status=status,
        import_consent=consent,
        export_consent=consent if export_msid else None,
    )


def _allocate(sites: Sites, site: Site, party_id: str, import_amsid: str, use: str) -> None:
    sites.add(
        "asset_allocations",
        party_id=party_id,
        bm_unit_id=parties.secondary_unit(party_id, site.gsp_group),
        import_amsid=import_amsid,
        use=use,
        status="active",
    )
