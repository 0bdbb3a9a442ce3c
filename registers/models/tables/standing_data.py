"""BM Units and the Panel's dated standing data."""

from registers.domain.tables import standing_data as tables
from registers.models.constraints import one_at_a_time
from registers.models.records import Record, holds


@holds(tables.PARAMETERS, public=True)
class Parameter(Record):
    series = ("name",)


@holds(tables.BANK_HOLIDAYS, public=True)
class BankHoliday(Record):
    pass


@holds(tables.BM_UNITS, owner="party_id")
class BmUnit(Record):
    bm_unit_id: str
    party_id: str

    class Meta:
        verbose_name = "BM Unit"
        constraints = [one_at_a_time("one_registration_of_a_unit", "bm_unit_id")]


@holds(tables.CONSUMPTION_COMPONENT_CLASSES, public=True)
class ConsumptionComponentClass(Record):
    series = ("ccc_id",)


@holds(tables.LOAD_SHAPE_CATEGORIES, public=True)
class LoadShapeCategory(Record):
    series = ("category_id",)
