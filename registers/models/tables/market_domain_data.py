"""Elexon's Market Domain Data, which every user may read."""

from registers.domain.tables import market_domain_data as tables
from registers.models.records import Record, holds


@holds(tables.GSP_GROUPS, public=True)
class GspGroup(Record):
    class Meta:
        verbose_name = "GSP Group"


@holds(tables.MARKET_PARTICIPANTS, public=True)
class MarketParticipant(Record):
    pass


@holds(tables.MARKET_PARTICIPANT_ROLES, public=True)
class MarketParticipantRole(Record):
    pass
