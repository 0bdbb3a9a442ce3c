"""Market Domain Data, under the headers that Elexon publishes it with.

A Market Participant's four-letter id is not a Party id, so these are kept apart from `parties`.
"""

from dataclasses import replace

from registers.domain.columns import EFFECTIVE_FROM, EFFECTIVE_TO, GSP_GROUP, Column, Kind, Table

PARTICIPANT_ID = Column(
    "participant_id",
    Kind.CODE,
    "The id that industry flows use.",
    aliases=("Market Participant ID", "MPID"),
)

GSP_GROUPS = Table(
    "gsp_groups",
    "GSP Groups",
    (GSP_GROUP, Column("name", Kind.TEXT, "The region's name.", aliases=("GSP Group Name",))),
    key=("gsp_group",),
    help="Market Domain Data, for reference.",
)

MARKET_PARTICIPANTS = Table(
    "market_participants",
    "Market Participants",
    (
        PARTICIPANT_ID,
        Column("name", Kind.TEXT, "Its name.", aliases=("Market Participant Name",)),
        Column("pool_member_id", Kind.CODE, "Its Pool Member id, if any.", required=False),
    ),
    key=("participant_id",),
    help="Market Domain Data, for reference.",
)

MARKET_PARTICIPANT_ROLES = Table(
    "market_participant_roles",
    "Market Participant Roles",
    (
        PARTICIPANT_ID,
        Column(
            "role_code",
            Kind.CODE,
            "Such as X for a Supplier or R for a distributor.",
            aliases=("Market Participant Role Code",),
        ),
        replace(EFFECTIVE_FROM, help="The first day that it has the role."),
        replace(EFFECTIVE_TO, help="The last day that it has the role. Empty means open."),
        Column(
            "distributor",
            Kind.CODE,
            "For a distributor, the first two digits of its MSIDs.",
            required=False,
            aliases=("Distributor Short Code",),
        ),
    ),
    key=("participant_id", "role_code", "effective_from"),
    help="Market Domain Data, for reference.",
)
