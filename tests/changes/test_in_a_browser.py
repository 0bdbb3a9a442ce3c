"""The slips that new users make when they change a record, in a real browser. Each ends well."""

import re
from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from calculations.publication import results
from registers.models.tables.balancing_services import MsidPair
from registers.models.tables.declarations import EmrDeclaration
from tests.pages.test_journeys import confirm, press, send_file, sign_in  # noqa: F401
from tests.support import market as m
from tests.support.pages import as_csv
from tests.support.runs import DAY, day_of_readings, run_here


@pytest.fixture
def later():
    return timezone.localdate() + timedelta(days=40)


def pairs(*columns):
    rows = MsidPair.objects.filter(import_msid=m.IMPORT_1).order_by("effective_from")
    return list(rows.values_list(*columns, flat=len(columns) == 1))


def amend(page, day, why):
    page.goto(f"/registers/msid-pairs/{pairs('pk')[0]}/amend/")
    page.get_by_label("Effective from").fill(day.isoformat())
    page.get_by_label("Reason for the change").fill(why)


def test_consent_changed_from_next_month_leaves_settled_days_alone(sign_in, later):  # noqa: F811
    page = sign_in("FLXA")
    m.load(readings=day_of_readings(m.IMPORT_1, 100))
    first = run_here()

    amend(page, later, "The customer withdrew it")
    page.get_by_label("Import consent").select_option("No")
    press(page, "Continue")
    expect(page.get_by_role("main")).to_contain_text("It touches no day that has been settled")
    expect(page.get_by_role("row", name="Ended")).to_contain_text("No end")
    confirm(page)

    volumes = (
        results.read(run, "secondary_bm_unit_volumes") for run in (first, run_here(run_type="R1"))
    )
    assert [float(rows["demand_mwh"].sum()) for rows in volumes] == [4.8, 4.8]
    page.goto(f"/registers/msid-pairs/{pairs('pk')[1]}/history/")
    expect(page.get_by_role("listitem").filter(has_text="Changed from")).to_contain_text(
        "The customer withdrew it"
    )

    # The second of two tabs is caught, and goes on from the first one's change.
    tab = page.context.new_page()
    amend(tab, later - timedelta(days=5), "Second tab")
    tab.get_by_label("Inactive").check()
    amend(page, later - timedelta(days=10), "First tab")
    page.get_by_label("Export consent").select_option("Yes")
    press(page, "Continue")
    confirm(page)
    press(tab, "Continue")
    expect(tab.get_by_role("main")).to_contain_text("Reason: First tab")
    press(tab, "Go on from the record as it is now")
    press(tab, "Continue")
    confirm(tab)
    assert pairs("status", "export_consent")[:3] == [
        ("active", None),
        ("active", True),
        ("inactive", True),
    ]


def test_adding_a_pair_again_without_its_export_meter_says_so_and_asks(sign_in, later):  # noqa: F811
    page = sign_in("FLXA")
    press(page, "Register an MSID Pair")
    page.get_by_role("combobox", name="BM Unit").select_option("V__CFLXA001")
    page.get_by_label("Import MSID").fill(m.IMPORT_1)
    page.get_by_label("Boundary").check()
    page.get_by_label("Active", exact=True).check()
    page.get_by_label("Effective from").fill(later.isoformat())
    press(page, "Continue")

    expect(page.get_by_role("main")).to_contain_text(f"Export MSID {m.EXPORT_1} is dropped from")
    press(page, "Confirm and save")
    expect(page.get_by_role("main")).to_contain_text("Nothing has been saved")
    assert pairs("export_msid") == [m.EXPORT_1]

    page.get_by_label("This replaces or ends a stored row").check()
    confirm(page)
    assert pairs("export_msid") == [m.EXPORT_1, None]


def test_a_declaration_without_its_generation_rows_can_end_them(sign_in):  # noqa: F811
    page, (solar, solar_export, battery, battery_export) = (
        sign_in("ALDR"),
        map(m.amsid, range(5, 9)),
    )
    roles = {
        m.SITE: "boundary",
        battery: "storage",
        battery_export: "storage",
        solar: "generation",
        solar_export: "generation",
    }
    rows = [
        m.row("emr_declarations", type="amsid", meter_id=id, role=role)
        for id, role in roles.items()
    ]
    m.load(
        assets=[
            m.row("assets", party_id="ALDR", import_amsid=one, export_amsid=other)
            for one, other in ((solar, solar_export), (battery, battery_export))
        ],
        emr_declarations=rows,
    )
    kwh = dict.fromkeys(roles, 0) | {m.SITE: 50, solar: 10}
    m.load(readings=[reading for id in kwh for reading in day_of_readings(id, kwh[id])])
    run_here()
    main = page.get_by_role("main")

    press(page, "Upload an EMR Declaration")
    send_file(page, "works.csv", as_csv(rows[:3]))
    expect(main).to_contain_text(f"EMR-1 also has {solar}, {solar_export}, which this leaves out")
    expect(main).not_to_contain_text("What if")

    press(page, "Remove them altogether")
    # The 10 kWh a period that went to generation would be chargeable.
    expect(main).to_contain_text(
        "0.000000 MWh of non-chargeable demand, where the SF run gave 0.480000 MWh"
    )
    page.get_by_label(re.compile("will no longer count on 1 settled day")).check()
    page.get_by_label("This replaces or ends 2 stored rows").check()
    confirm(page)
    assert EmrDeclaration.objects.on(DAY).count() == 3
