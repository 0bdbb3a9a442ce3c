"""What the pages know of each register. A table that is not named here gets sound defaults."""

from dataclasses import dataclass
from functools import cache

from django.http import Http404
from django.urls import register_converter, reverse

from registers.actors import Actor
from registers.domain.columns import METER_KINDS, Column, Table
from registers.domain.discovery import import_all
from registers.models.records import Record, RecordQuerySet
from registers.operations import REGISTERS, Register
from registers.pages.common.words import label
from registers.resources import STAMPED

BLURBS = {
    "agent_appointments": "Which data service may submit each meter's readings.",
    "allocation_schedules": "How each shared meter's readings are split between its Suppliers.",
    "asset_allocations": "Which Secondary BM Unit each asset serves.",
    "assets": "Equipment with meters of its own, behind a site's boundary meters.",
    "bm_units": "The units in which each Party's energy is settled.",
    "consumption_component_classes": "The classes that volumes are summed and corrected in.",
    "delivered_volumes": "The balancing energy that each pair delivered in each period.",
    "emr_declarations": "Storage and generation whose import is exempt from EMR charges.",
    "gsp_group_takes": "The net demand of each GSP Group in each period.",
    "line_loss_factors": "The distributors' loss factors for each period.",
    "load_shape_categories": "The groups of meters whose average fills a missing reading.",
    "metering_systems": "Each MSID's Supplier, GSP Group and standing data, by date.",
    "msid_pairs": "The import and export meters of sites that provide balancing services.",
    "non_final_demand_declarations": "Storage sites whose import is not final demand.",
    "parameters": "Dated values that the calculations use.",
    "parties": "The companies that take part, and their roles.",
    "readings": "Half-hourly energy for each meter.",
    "shared_meters": "Meters whose energy is shared by several Suppliers.",
}
#: Where one document takes several rows: the columns that differ from row to row.
LINE_COLUMNS = {
    "allocation_schedules": ("msid", "value", "settlement_period", "fallback_percent"),
    "delivered_volumes": ("settlement_period", "mwh"),
    "emr_declarations": ("meter_id", "role"),
    "non_final_demand_declarations": ("msid",),
    "shared_meters": ("msid", "opposite_msid", "sub_meter_id"),
}
#: Roles that read a register which they cannot submit to.
READERS = {
    "agent_appointments": ("data_service",),
    "bm_units": ("supplier", "vlp", "generator", "trader"),
    "declaration_exclusions": ("supplier",),
    "demand_disconnections": ("supplier",),
    "exempt_supply": ("supplier",),
    "metering_systems": ("supplier", "vlp", "netso", "data_service", "distributor"),
}


@dataclass(frozen=True)
class Entry:
    """A register, as the pages present it."""

    register: Register
    group: str

    def __str__(self) -> str:
        return self.table.name.replace("_", "-")

    @property
    def table(self) -> Table:
        return self.register.table

    @property
    def name(self) -> str:
        """For templates, where `table.name` would find a table's column of that name first."""
        return self.table.name

    @property
    def title(self) -> str:
        return self.table.title

    @property
    def singular(self) -> str:
        for plural, one in (("ies", "y"), ("sses", "ss"), ("s", "")):
            if self.title.endswith(plural):
                return self.title.removesuffix(plural) + one
        return self.title

    @property
    def blurb(self) -> str:
        return BLURBS.get(self.table.name, self.table.help)

    @property
    def model(self) -> type[Record]:
        if self.register.model is None:
            raise Http404
        return self.register.model

    @property
    def url(self) -> str:
        return reverse("register" if self.register.model else "upload", args=[self])

    @property
    def owner(self) -> str | None:
        """The column that names the submitting Party, which the login can supply."""
        return self.register.model.owner if self.register.model else None

    @property
    def line_columns(self) -> tuple[str, ...]:
        return LINE_COLUMNS.get(self.table.name, ())

    @property
    def typed_columns(self) -> list[Column]:
        return [column for column in self.table.columns if column.name not in STAMPED]

    @property
    def meter_columns(self) -> list[Column]:
        return [column for column in self.table.columns if column.kind in METER_KINDS]

    def rows(self, actor: Actor) -> RecordQuerySet:
        return self.model.objects.visible_to(actor).annotate(**self.model.shown_instead())

    def record_url(self, record: Record) -> str:
        return reverse("record", args=[self, record.pk])

    def concerns(self, actor: Actor) -> bool:
        """Whether it is worth offering. What may be seen in it is for `visible_to` to say."""
        if self.register.model is None:
            return self.register.may_submit(actor)
        roles = {*self.register.roles, *READERS.get(self.table.name, ())}
        everyone = self.model.is_public or (self.owner is not None and not roles)
        return actor.is_bscco or everyone or not roles.isdisjoint(actor.roles)


@cache
def catalogue() -> dict[str, Entry]:
    """Every register by its table's name, grouped as the modules that define the tables are."""
    return {
        table.name: Entry(REGISTERS[table.name], label(module.__name__.rpartition(".")[2]))
        for module in import_all("registers.domain.tables")
        for table in vars(module).values()
        if isinstance(table, Table) and table.name in REGISTERS
    }


class EntryConverter:
    """`<register:entry>` in a route: `msid-pairs` arrives as its Entry."""

    regex = "[a-z0-9-]+"

    def to_python(self, slug: str) -> Entry:
        if entry := catalogue().get(slug.replace("-", "_")):
            return entry
        raise ValueError(slug)

    def to_url(self, entry: Entry | str) -> str:
        return str(entry).replace("_", "-")


register_converter(EntryConverter, "register")
