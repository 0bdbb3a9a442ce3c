"""Storage sites whose Suppliers declare them, so that some of their demand is not chargeable."""

from settlement_portal.demo.market.sites import BATTERY, SOLAR, Flows, Sites
from settlement_portal.demo.market.standing_data import REFERENCE_DAYS


def add_declared_sites(sites: Sites) -> None:
    """Adds the market's declared sites: two mixed ones for each battery that stands alone."""
    for number in range(sites.market.declared_sites):
        add = _standalone_battery if number % 3 == 2 else _mixed_site
        add(sites, number + 1, sites.supplier(number // 3))


def _mixed_site(sites: Sites, number: int, supplier_id: str) -> None:
    """Storage, generation and final demand behind one boundary: an EMR AMSID Declaration."""
    site = sites.site(Flows(works=25, offices=10, solar=140, battery=90), history=REFERENCE_DAYS)
    boundary = [sites.boundary(site, direction, supplier_id) for direction in ("import", "export")]
    meters = {
        "boundary": boundary,
        "storage": sites.asset(site, "Battery", BATTERY, supplier_id, boundary[0]),
        "generation": sites.asset(site, "Solar farm", SOLAR, supplier_id, boundary[0]),
    }
    for role, meter_ids in meters.items():
        for meter_id in meter_ids:
            sites.add(
                "emr_declarations",
                declaration_id=f"EMR-{number}",
                supplier_id=supplier_id,
                facility=f"Energy park {number}",
                type="amsid",
                meter_id=meter_id,
                role=role,
            )


def _standalone_battery(sites: Sites, number: int, supplier_id: str) -> None:
    """All its import is for storage: an EMR MSID Declaration and a Non-Final Demand one."""
    site = sites.site(Flows(battery=80))
    import_msid = sites.boundary(site, "import", supplier_id)
    sites.boundary(site, "export", supplier_id)
    facility = f"Battery farm {number}"
    sites.add(
        "emr_declarations",
        declaration_id=f"EMR-{number}",
        supplier_id=supplier_id,
        facility=facility,
        type="msid",
        meter_id=import_msid,
        role="boundary",
    )
    sites.add(
        "non_final_demand_declarations",
        declaration_id=f"NFD-{number}",
        supplier_id=supplier_id,
        facility=facility,
        msid=import_msid,
    )
