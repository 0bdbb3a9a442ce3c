"""`p0282`: a Party's delivered volumes for a day, as an industry file."""

import sys
from typing import Annotated

import polars as pl
import typer
from django.utils import timezone

from registers import frames
from registers.domain.faults import Fault, Refused
from registers.files.foreign.p0282 import PLACES, write_p0282
from registers.models.tables.balancing_services import DeliveredVolume, MsidPair
from registers.models.tables.standing_data import BmUnit
from settlement_portal.management import base
from settlement_portal.management.options import FirstDay


class Command(base.Command):
    help = "Print a Party's delivered volumes for a day as a P0282."

    def handle(
        self,
        party: Annotated[str, typer.Option(help="The Lead Party's id.")],
        day: FirstDay,
        sequence: Annotated[int, typer.Option(min=1, help="The file's sequence number.")] = 1,
    ) -> None:
        held = frames.read(
            "delivered_volumes", DeliveredVolume.objects.on(day).filter(party_id=party)
        )
        pairs = frames.read("msid_pairs", MsidPair.objects.on(day).filter(party_id=party))
        units = frames.read("bm_units", BmUnit.objects.on(day).filter(party_id=party))
        places = (
            pairs.filter(pl.col("use") != "asset_metering")
            .join(units.select("bm_unit_id", "gsp_group"), on="bm_unit_id")
            .select("import_msid", "export_msid", "bm_unit_id", "gsp_group")
        )
        volumes = held.rename({"import_id": "import_msid"}).join(places, on="import_msid")
        if volumes.is_empty():
            message = f"{party} has no delivered volumes on {day} for an MSID Pair in a BM Unit."
            raise Refused([Fault(f"{message} Check the Party and the date.")])
        if others := len(held) - len(volumes):
            self.say(f"Volumes left out, as a P0282 holds only MSID Pairs in BM Units: {others:,}.")
        if (volumes["mwh"] != volumes["mwh"].round(PLACES)).any():
            self.say(f"Volumes were rounded to the {PLACES} decimal places that a P0282 holds.")
        write_p0282(
            volumes, sys.stdout.buffer, party_id=party, created=timezone.now(), sequence=sequence
        )
