"""Market Domain Data, which only BSCCo submits."""

from registers.models.tables.market_domain_data import (
    GspGroup,
    MarketParticipant,
    MarketParticipantRole,
)
from registers.operations.base import register
from registers.operations.model_register import ModelRegister


@register
class GspGroups(ModelRegister):
    model = GspGroup


@register
class MarketParticipants(ModelRegister):
    model = MarketParticipant


@register
class MarketParticipantRoles(ModelRegister):
    model = MarketParticipantRole
