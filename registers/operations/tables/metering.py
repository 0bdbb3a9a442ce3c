"""Metering Systems, their agents, and the figures that adjust their readings."""

from registers.domain.id_shapes import misshapen
from registers.domain.identifiers import AMSID_PREFIX
from registers.models.series import near_ids
from registers.models.tables import metering as models
from registers.operations.base import Work, register
from registers.operations.model_register import ModelRegister
from registers.operations.rules import (
    Effect,
    Rule,
    known_party,
    qualified,
    registered,
    usual_base_unit,
)
from registers.operations.series.writing import SeriesStaging
from registers.operations.tables import declarations

ON_THE_DAY = "daterange(new.settlement_date, new.settlement_date, '[]')"


def _own_network(code: str) -> str:
    return f"""EXISTS (SELECT FROM parties party
        WHERE party.party_id = ANY(%(party_ids)s) AND {code} = ANY(party.distributor_ids))"""


@register
class MeteringSystems(ModelRegister):
    """Each MSID's Supplier and GSP Group, as the registration service has them (P344 BR4.1)."""

    model = models.MeteringSystem
    rank = 10
    succession = ("msid",)
    rules = (
        known_party("supplier_id", "supplier"),
        Rule(
            "amsid_as_msid",
            "msid",
            f"{{msid}} starts with {AMSID_PREFIX}, so it is an AMSID. Register it in assets.",
            f"WHERE starts_with(new.msid, '{AMSID_PREFIX}')",
        ),
        Rule(
            "wrong_bm_unit",
            "bm_unit_id",
            "{bm_unit_id} is not a Base or Additional BM Unit of {supplier_id} in {gsp_group} on"
            " these days. Name one that is, or leave it empty for the Base BM Unit.",
            """WHERE new.bm_unit_id IS NOT NULL AND NOT EXISTS (
                SELECT FROM bm_units unit WHERE unit.bm_unit_id = new.bm_unit_id
                AND unit.party_id = new.supplier_id AND unit.gsp_group = new.gsp_group
                AND unit.type IN ('base', 'additional') AND days(unit) && days(new))""",
        ),
        Rule(
            "no_base_bm_unit",
            "bm_unit_id",
            "{supplier_id} has no Base BM Unit in {gsp_group}. Add one to bm_units before a run.",
            """WHERE new.bm_unit_id IS NULL AND NOT EXISTS (
                SELECT FROM bm_units unit WHERE unit.type = 'base' AND days(unit) && days(new)
                AND unit.party_id = new.supplier_id AND unit.gsp_group = new.gsp_group)""",
            effect=Effect.WARN,
        ),
        Rule(
            "several_base_bm_units",
            "bm_unit_id",
            "{supplier_id} has several Base BM Units in {gsp_group}, and this meter names none."
            " It will settle in {usual}. Name another if that is wrong.",
            """WHERE new.bm_unit_id IS NULL AND (new.supplier_id, new.gsp_group) IN (
                SELECT one.party_id, one.gsp_group
                FROM bm_units one JOIN bm_units other USING (party_id, gsp_group, type)
                WHERE type = 'base' AND one.bm_unit_id < other.bm_unit_id
                AND days(one) && days(other))""",
            values=f"{usual_base_unit('new.supplier_id', 'new.gsp_group', 'days(new)')} AS usual",
            effect=Effect.WARN,
        ),
    )

    def finish(self, work: Work) -> None:
        declarations.end_lapsed(work)
        super().finish(work)


@register
class AgentAppointments(ModelRegister):
    """A meter's registrant appoints the data service that submits its readings."""

    model = models.AgentAppointment
    roles = ("supplier", "vlp")
    succession = ("party_id", "meter_id")
    rules = (
        known_party("agent_id", "data_service"),
        qualified("data_service", "agent_id"),
        Rule(
            "not_registrant",
            "meter_id",
            "{party_id} is not the registrant of {meter_id} on {effective_from}."
            " Check the id and the date.",
            """WHERE NOT EXISTS (
                SELECT FROM metering_systems meter WHERE meter.msid = new.meter_id
                AND meter.supplier_id = new.party_id AND days(meter) @> new.effective_from
            ) AND NOT EXISTS (
                SELECT FROM assets asset WHERE asset.party_id = new.party_id
                AND new.meter_id IN (asset.import_amsid, asset.export_amsid)
                AND days(asset) @> new.effective_from)""",
        ),
    )


@register
class LineLossFactors(ModelRegister):
    model = models.LineLossFactor
    roles = ("distributor",)
    authority = _own_network("new.distributor")
    authority_column = "distributor"
    authority_message = "{distributor} is not your distributor id. Send only your own factors."
    rules = (
        Rule(
            "bad_distributor_id",
            "distributor",
            "{distributor} is not a distributor's id. Give the first two digits of its MSIDs.",
            "WHERE length(new.distributor) <> 2 OR ltrim(new.distributor, '0123456789') <> ''",
        ),
    )

    def staging(self, work: Work) -> SeriesStaging:
        return SeriesStaging(self.model, work, self.params(work))

    def with_id(self) -> str:
        return f"{super().with_id()} AND {near_ids('new', 'ARRAY[%(id)s]')}"

    def finish(self, work: Work) -> None:
        """Only misshapen ids are remarked on, so only their rows need be counted."""
        rows = self.staging(work)
        odd = [id for id in rows.llf_ids() if any(misshapen(self.table.name, {"llf_id": id}))]
        rows.keep_only(odd)
        super().finish(work)


@register
class GspGroupTakes(ModelRegister):
    model = models.GspGroupTake


@register
class DemandDisconnections(ModelRegister):
    model = models.DemandDisconnection
    roles = ("distributor",)
    authority = _own_network("left(new.msid, 2)")
    authority_column = "msid"
    authority_message = "{msid} is not on your network. Send only your own disconnections."
    rules = (
        registered("msid", ON_THE_DAY),
        Rule(
            "periods_out_of_order",
            "last_period",
            "Period {last_period} is before period {first_period}. If the event runs past"
            " midnight, give a row for each day.",
            "WHERE new.last_period < new.first_period",
        ),
        Rule(
            "late_reference_day",
            "reference_date",
            "{reference_date} is not before the event. Choose an earlier day.",
            "WHERE new.reference_date >= new.settlement_date",
        ),
    )


@register
class NonBmStorVolumes(ModelRegister):
    model = models.NonBmStorVolume
    roles = ("netso",)
    authority = "true"
    rules = (registered("msid", ON_THE_DAY),)
