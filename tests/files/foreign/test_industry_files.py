"""Industry flows, and Elexon's own lists."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest
from django.core.management import call_command

from registers.actors import Actor
from registers.files import read
from registers.files.foreign.envelope import Checksum
from registers.files.foreign.p0282 import write_p0282
from registers.models.parties import Party
from registers.operations import submit
from tests.files.flows import D0265, P0282, checksum, d0036, neta, sealed
from tests.files.uploads import AMSID, MSID, OTHER_MSID, counting
from tests.support import market


def test_the_checksum_of_two_short_records():
    ours = Checksum()
    ours.add(b"ABCDE|")
    ours.add(b"AB|")

    assert ours.value == checksum(["ABCDE|", "AB|"]) == 1165770564


@pytest.mark.parametrize(
    ("day", "count", "first"),
    [("20260617", 48, "2026-06-16 23:00"), ("20261025", 50, "2026-10-24 23:00")],
)
def test_a_d0036_is_in_clock_time(upload, day, count, first):
    readings = upload.readings(d0036(day, count, "AI", "RI"))

    assert {start: kwh for _, start, kwh, _ in readings} == counting(first, count)
    assert [quality for *_, quality in readings[:2]] == ["A", "E"]


def test_a_d0036_day_must_have_each_of_its_periods(upload):
    assert "48 periods, not 47" in upload.fault(d0036("20260617", 47, "AI")).message
    assert "--clock utc" in upload.fault(d0036("20261025", 48, "AI")).message
    assert upload.energy(d0036("20261025", 48, "AI"), clock="utc") == counting("2026-10-25", 48)


def test_a_d0036_with_import_and_export_under_one_msid_is_refused(upload):
    assert upload.fault(d0036("20260617", 48, "AI", "AE")).kind == "direction"


def test_a_d0265(upload):
    assert upload.frame(sealed(D0265, "ZPT")).rows() == [
        ("12", "007", date(2026, 6, 17), 1, Decimal("1.074"), 5),
        ("12", "007", date(2026, 6, 17), 2, Decimal("1.075"), 6),
    ]


def test_a_d0265_whose_checksum_is_over_the_shorter_header(upload):
    shorter = "ZHD|D0265001|R|LOND|G|CAPG|20260601120000"
    text = "\n".join([*D0265, f"ZPT|7|{checksum([shorter, *D0265[1:]])}\n"])

    assert upload.frame(text)["factor"].to_list() == [Decimal("1.074"), Decimal("1.075")]
    assert "checksum" in upload.fault(text.replace("1.074", "1.084")).message


def test_a_d0379_counts_the_half_hours_of_the_utc_day(upload):
    text = d0036("20260617", 48, "AI", "RE").replace("D0036", "D0379")
    for old, new in (("101", "25B"), ("102", "26B"), ("103", "66L")):
        text = text.replace(f"\n{old}|", f"\n{new}|")

    assert upload.energy(text) == counting("2026-06-17", 48)


def test_a_c0291_gives_takes_for_its_run_with_export_negative(upload):
    groups = ("AGV|_A|20260617|SF|3|20260701", "AGV|_P|20260617|SF|3|20260701")
    text = neta("C0291002", groups[0], "AGP|1|F|I|1545.2218", groups[1], "AGP|1|T|E|20.5")

    assert upload.frame(text).rows() == [
        ("_A", date(2026, 6, 17), 1, Decimal("1545.2218"), "SF", 3),
        ("_P", date(2026, 6, 17), 1, Decimal("-20.5"), "SF", 5),
    ]
    assert upload.fault(neta("C0291002", groups[0], "AGP|1|F|X|5")).row == 3


def test_a_p0282_of_version_002_gives_assets_their_pair(upload):
    above = ("MSA|20260617", "MSB|_C", "MSC|V__CFLXA001")
    pairs = (f"MSJ|{MSID}|", "MSP|1|0.5", f"MSJ|{OTHER_MSID}|", f"ASJ|{AMSID}|", "ASP|2|-0.25")

    frame = upload.frame(neta("P0282002", *above, *pairs))

    assert frame["import_id", "settlement_period", "mwh", "boundary_msid"].rows() == [
        (MSID, 1, Decimal("0.5"), None),
        (AMSID, 2, Decimal("-0.25"), OTHER_MSID),
    ]


def test_a_p0328_covers_each_day_of_its_range_or_stands_as_the_default(upload):
    volumes = ("BSB|V__CFLXA001", "BSP|1|-0.5", "BSP|48|2")

    dated = upload.frame(neta("P0328001", "BSD|20260328|20260329", *volumes))
    (standing,) = read(upload.save(neta("P0328001", "BSD|20260328|", *volumes)))

    # The 29th has 46 periods.
    assert sorted(
        (day.day, n) for day, n in dated["settlement_date", "settlement_period"].rows()
    ) == [(28, 1), (28, 48), (29, 1)]
    assert standing.table.name == "default_expected_volumes"
    assert standing.frame().row(0) == (
        "FLXA",
        "V__CFLXA001",
        date(2026, 3, 28),
        1,
        Decimal("-0.5"),
        4,
    )
    assert (
        "not a range" in upload.fault(neta("P0328001", "BSD|20260328|20260301", *volumes)).message
    )


def test_a_df2_has_a_block_for_each_meter_and_channel(upload):
    text = (
        f"#F2\n#O {MSID}\n#S 1\n17/06/2026,00:30,1,A\n#S 3\n17/06/2026,00:30,9,A\n"
        f"#O {OTHER_MSID}-annex\n#S2\n18/06/2026,00:00,2,E\n"
    )

    assert upload.readings(text) == [
        (MSID, "2026-06-17 00:00", 1, "A"),
        (OTHER_MSID, "2026-06-17 23:30", 2, "E"),
    ]
    assert upload.fault(text.replace("#S 3", "#S 2")).kind == "direction"
    assert upload.fault(text.replace("#S 3", "#S 7")).row == 5


def test_a_d0265_from_a_new_distributor_needs_its_id(upload):
    text = sealed([line.replace("LOND", "NEWD") for line in D0265], "ZPT")

    assert "--distributor" in upload.fault(text).message
    assert upload.frame(text, distributor="37")["distributor"][0] == "37"


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_p0282(upload, end):
    frame = upload.frame(sealed(P0282, "ZZZ").replace("\n", end))

    assert frame.select("party_id", "import_id", "settlement_period", "mwh").rows() == [
        ("FLXA", MSID, 1, Decimal("0.5")),
        ("FLXA", MSID, 2, Decimal("-0.0141")),
        ("FLXA", OTHER_MSID, 1, Decimal(2)),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sealed(P0282, "ZZZ").replace("0.5000", "0.6000"), "checksum"),
        (sealed(D0265, "ZPT").replace("SPL|2|1.075\n", ""), "counts"),
        (d0036("20260617", 48, "AI").replace("|50|", "|49|"), "counts"),
        (d0036("20260617", 48, "AI").replace("ZPT|0001", "ZPT|0002"), "footer is that of"),
        ("\n".join(P0282), "cut short"),
        (sealed(P0282, "ZZZ") + "MSP|3|1|\n", "follows the footer"),
        (sealed([line for line in P0282 if not line.startswith("MSC")], "ZZZ"), "under a MSC"),
        (sealed([P0282[0].replace("P0282", "P0999")], "ZZZ"), "P0999"),
    ],
)
def test_a_damaged_flow_is_refused(upload, text, cause):
    assert cause in upload.fault(text).message


def test_writing_a_p0282():
    volumes = pl.DataFrame(
        {
            "settlement_date": date(2026, 6, 17),
            "gsp_group": "_C",
            "bm_unit_id": "V__CFLXA001",
            "import_msid": [OTHER_MSID, MSID, MSID],
            "export_msid": [None, OTHER_MSID, OTHER_MSID],
            "settlement_period": [1, 2, 1],
            "mwh": [Decimal(2), Decimal("-0.01405"), Decimal("0.5")],
        }
    )
    stream, created = io.BytesIO(), datetime(2026, 6, 18, 9, tzinfo=UTC)

    write_p0282(volumes, stream, party_id="FLXA", created=created, sequence=7)

    assert stream.getvalue().decode() == sealed(P0282, "ZZZ")


@pytest.mark.django_db(transaction=True)
def test_the_p0282_command_writes_what_the_register_holds(upload, capsysbinary):
    market.load_market()
    volume = market.row("delivered_volumes", mwh=Decimal("0.25"))
    market.load(msid_pairs=[market.row("msid_pairs")], delivered_volumes=[volume])

    call_command("p0282", f"--party={volume['party_id']}", f"--date={volume['settlement_date']}")

    frame = upload.frame(capsysbinary.readouterr().out)
    assert frame.select("import_id", "mwh").rows() == [(volume["import_id"], Decimal("0.25"))]


@pytest.mark.django_db
def test_the_list_of_bm_units_takes_nothing_from_a_lead_party(upload):
    parties = "party_id,name,roles,distributor_ids\nWIRE,Wires,distributor vlp,12\n"
    units = "elexonBmUnit,leadPartyId,leadPartyName,bmUnitType\nT_ONE-1,WIRE,Wires Ltd,T\n"

    for text in (parties, units):
        submit(read(upload.save(text)), Actor.operator())

    party = Party.objects.get()
    assert set(party.roles) == {"distributor", "vlp", "generator"}
    assert (party.name, party.distributor_ids) == ("Wires Ltd", ["12"])
