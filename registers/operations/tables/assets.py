"""Assets behind a boundary meter, and their allocation to BM Units (BSCP602)."""

import secrets

from django.db.models import Q

from registers.domain.identifiers import AMSID_PREFIX, with_check_digit
from registers.models.tables.balancing_services import Asset, AssetAllocation
from registers.operations.base import register
from registers.operations.model_register import ModelRegister, contradiction
from registers.operations.rules import Rule, known_party, own_bm_unit
from registers.operations.tables.competing_claims import ClaimRegister, backdated, discreetly

_BOUNDARY = "CROSS JOIN unnest(new.boundary_msids) AS boundary"
_ASSET = "JOIN assets asset ON asset.import_amsid = new.import_amsid AND days(asset) && days(new)"


def issue_amsids(count: int) -> list[str]:
    """AMSIDs that no asset has ever had. They are random, so one tells nothing of another."""
    issued: set[str] = set()
    while len(issued) < count:
        amsid = with_check_digit(f"{AMSID_PREFIX}{secrets.randbelow(10**10):010}")
        if not Asset.objects.versions().filter(Q(import_amsid=amsid) | Q(export_amsid=amsid)):
            issued.add(amsid)
    return sorted(issued)


def _amsid_taken(column: str, other_column: str, differs: str = "true") -> Rule:
    return Rule(
        "amsid_taken",
        column,
        f"{{{column}}} names another meter on some of these days. Have a new AMSID issued.",
        f"""JOIN assets other ON other.{other_column} = new.{column}
        WHERE days(other) && days(new) AND {differs}""",
    )


@register
class Assets(ModelRegister):
    """An AMSID Pair sits behind Import MSIDs in its own GSP Group."""

    model = Asset
    roles = ("vlp", "supplier")
    rank = 21
    succession = ("import_amsid",)
    rules = (
        known_party(),
        _amsid_taken("import_amsid", "export_amsid"),
        _amsid_taken("export_amsid", "import_amsid"),
        _amsid_taken("export_amsid", "export_amsid", "other.import_amsid <> new.import_amsid"),
        Rule(
            "wrong_boundary",
            "boundary_msids",
            "{boundary} is not a registered Import MSID on this row's days."
            " List only the Import MSIDs that the asset sits behind.",
            f"""{_BOUNDARY} WHERE NOT EXISTS (
                SELECT FROM metering_systems meter WHERE meter.msid = boundary COLLATE "C"
                AND meter.direction = 'import' AND days(meter) && days(new))""",
            values="boundary",
        ),
        Rule(
            "wrong_gsp_group",
            "gsp_group",
            "{boundary} is in GSP Group {meter_group}, not {gsp_group}. Give the boundary's group.",
            f"""{_BOUNDARY} JOIN metering_systems meter ON meter.msid = boundary COLLATE "C"
            WHERE days(meter) && days(new) AND meter.gsp_group <> new.gsp_group""",
            values="boundary, meter.gsp_group AS meter_group",
        ),
    )


@register
class AssetAllocations(ClaimRegister):
    """Metering on metering moves an asset, differencing coexists with it, but never twice."""

    model = AssetAllocation
    roles = ("vlp",)
    rank = 22
    claimed = "import_amsid"
    document = ("party_id", "import_amsid")
    moves = "new.use = 'asset_metering'"
    rules = (
        own_bm_unit("effective_from"),
        Rule(
            "not_secondary",
            "bm_unit_id",
            "{bm_unit_id} is not a Secondary BM Unit. Choose one that is.",
            """JOIN bm_units unit USING (party_id, bm_unit_id)
            WHERE days(unit) @> new.effective_from AND unit.type <> 'secondary'""",
        ),
        Rule(
            "unknown_asset",
            "import_amsid",
            "{import_amsid} is not an asset's Import AMSID on this row's days."
            " Check it, or add the asset to assets.",
            """WHERE NOT EXISTS (SELECT FROM assets asset
                WHERE asset.import_amsid = new.import_amsid AND days(asset) && days(new))""",
        ),
        Rule(
            "wrong_gsp_group",
            "bm_unit_id",
            "The asset is in GSP Group {asset_group}. Choose a BM Unit in that group.",
            f"""JOIN bm_units unit USING (party_id, bm_unit_id) {_ASSET}
            WHERE days(unit) @> new.effective_from AND unit.gsp_group <> asset.gsp_group""",
            values="asset.gsp_group AS asset_group",
        ),
        Rule(
            "no_boundary_pair",
            "import_amsid",
            "{party_id} holds no pair for {use} on the asset's boundary."
            " Add each of its boundary MSIDs to msid_pairs with that use.",
            f"""{_ASSET} WHERE NOT EXISTS (
                SELECT FROM msid_pairs pair WHERE pair.party_id = new.party_id
                AND pair.import_msid = ANY(asset.boundary_msids COLLATE "C")
                AND pair.use IN (new.use, 'differencing') AND days(pair) && days(new))""",
        ),
        contradiction(
            "import_amsid",
            "{import_amsid} is also allocated for {use} in {other}, on some of the same days."
            " End the earlier row before the later one starts.",
            "old.import_amsid = new.import_amsid AND old.use = new.use",
        ),
        Rule(
            "second_differencing",
            "use",
            "{import_amsid} is in another differencing scheme on some of these days."
            " Start after it ends.",
            """JOIN asset_allocations other USING (import_amsid, use) WHERE use = 'differencing'
            AND other.party_id <> new.party_id AND days(other) && days(new)""",
        ),
        *discreetly(
            "asset_not_subtracted",
            "use",
            "The asset's boundary is in a differencing scheme that does not subtract it, so its"
            " energy would count twice. Have it allocated to that scheme first.",
            f"""{_ASSET} JOIN msid_pairs old
                ON old.import_msid = ANY(asset.boundary_msids COLLATE "C")
            WHERE new.use = 'asset_metering' AND old.use = 'differencing'
            AND new.status <> 'inactive' AND old.status <> 'inactive' AND days(old) && days(new)
            AND NOT EXISTS (SELECT FROM asset_allocations subtracted
                WHERE subtracted.import_amsid = new.import_amsid AND subtracted.use = old.use
                AND subtracted.party_id = old.party_id AND days(subtracted) && days(new))""",
        ),
        backdated(
            "import_amsid",
            """SELECT days(old) FROM asset_allocations old
            WHERE old.import_amsid = new.import_amsid AND old.party_id = new.party_id
            UNION ALL SELECT days(asset) FROM assets asset
            WHERE asset.import_amsid = new.import_amsid AND asset.party_id = new.party_id""",
        ),
    )
