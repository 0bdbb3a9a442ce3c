"""EMR and Non-Final Demand Declarations, and the Panel's decisions on them."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, ClassVar

from registers.domain.batches import Batch
from registers.domain.calendar import add_working_days
from registers.domain.date_words import in_words
from registers.domain.identifiers import AMSID_PREFIX
from registers.models.notifications import Topic
from registers.models.tables import declarations as models
from registers.operations.base import Work, register
from registers.operations.model_register import ModelRegister
from registers.operations.notifications import notify
from registers.operations.remarks import leaving_out
from registers.operations.rules import Effect, Rule, known_party, registered
from registers.operations.staging import Staging
from registers.operations.tables.standing_data import holidays, working_days

#: A declaration's rows are judged together, whichever meters they name.
LOCK = "declarations"

_IS_AMSID = f"starts_with(new.meter_id, '{AMSID_PREFIX}')"
_ALONGSIDE = """FROM emr_declarations other
    WHERE other.declaration_id = new.declaration_id AND days(other) && days(new)"""
_ASSET = """JOIN (SELECT *, unnest(ARRAY[import_amsid, export_amsid]) AS either FROM assets) asset
    ON asset.either = new.meter_id AND days(asset) && days(new)"""


def _excluded(row: str, meter: str) -> str:
    return f"""FROM declaration_exclusions exclusion
        WHERE exclusion.declaration_id = {row}.declaration_id
        AND coalesce(exclusion.meter_id, {meter}) = {meter}"""


def _common_rules(table: str, column: str, must_be_own: str = "true") -> Iterator[Rule]:
    first_registration = f"""JOIN LATERAL (
        SELECT * FROM metering_systems meter WHERE meter.msid = new.{column}
        AND days(meter) && days(new) ORDER BY meter.effective_from LIMIT 1
    ) AS meter ON {must_be_own}"""
    yield known_party("supplier_id", "supplier")
    yield Rule(
        "not_own_meter",
        column,
        f"{{supplier_id}} does not supply {{{column}}} on {{effective_from}}."
        " Declare only its own meters, from a day when it has them.",
        f"{first_registration} WHERE meter.supplier_id <> new.supplier_id",
    )
    yield Rule(
        "not_energised",
        column,
        f"{{{column}}} is de-energised or unmetered on {{effective_from}}."
        " Declare it from a day when it is energised and metered.",
        f"""{first_registration} WHERE meter.supplier_id = new.supplier_id
        AND (NOT meter.energised OR meter.segment = 'unmetered')""",
    )
    yield Rule(
        "id_taken",
        "declaration_id",
        "{declaration_id} is another Supplier's declaration. Choose another id.",
        f"""JOIN {table} other USING (declaration_id) WHERE other.supplier_id <> new.supplier_id
        AND (days(other) && days(new) OR NOT %(is_bscco)s)""",
    )
    yield Rule(
        "two_facilities",
        "facility",
        "Other rows of {declaration_id} give another name for its facility. Amend them too.",
        f"""JOIN {table} other USING (declaration_id, supplier_id)
        WHERE other.facility <> new.facility AND days(other) && days(new)""",
        effect=Effect.WARN,
    )
    yield Rule(
        "declared_twice",
        column,
        f"{{{column}}} is in another declaration on some of these days. End that one first.",
        f"""JOIN {table} other USING ({column})
        WHERE other.declaration_id <> new.declaration_id AND days(other) && days(new)""",
    )
    yield Rule(
        "excluded",
        column,
        f"The Panel has excluded {{{column}}} from {{declaration_id}} by {{effective_from}}."
        " Leave it out, or make a new declaration.",
        f"""WHERE EXISTS (SELECT {_excluded("new", f"new.{column}")}
            AND exclusion.effective_from <= new.effective_from)""",
        before=True,
    )
    yield Rule(
        "short_notice",
        "effective_from",
        "A declaration is due some working days ahead. Start it on {earliest} or later.",
        f"""WHERE new.effective_from < %(earliest)s AND NOT EXISTS (SELECT FROM {table} old
            WHERE (old.declaration_id, old.{column}, old.effective_from)
            = (new.declaration_id, new.{column}, new.effective_from))""",
        values="%(earliest)s::date AS earliest",
        before=True,
    )


class Declarations(ModelRegister):
    """A later row for a meter already declared starts a new version, which lists every meter."""

    roles = ("supplier",)
    rank = 30
    document = ("supplier_id", "declaration_id")
    lists_every_row = True
    common: ClassVar[tuple[str, ...]] = ("facility",)
    meter: str

    def stage(self, batches: Sequence[Batch], work: Work) -> Iterable[str]:
        return [LOCK, *super().stage(batches, work)]

    def params(self, work: Work) -> dict[str, Any]:
        notice = working_days("declaration_notice_working_days", work.today)
        applies = notice and not work.actor.is_bscco
        earliest = add_working_days(work.today, notice, holidays()) if applies else None
        return {**super().params(work), "earliest": earliest}

    def prepare(self, rows: Staging) -> None:
        """End the new rows where the stored would be ended, so that an old file changes nothing."""
        self.stop_at(rows, f"{self._new_version('old', 'new')} AND NOT {self.restated(rows)}")
        super().prepare(rows)
        lapse = self.lapses("new", rows.name)
        if rows.work.actor.is_operator:
            rows.discard(f"WHERE {lapse} <= new.effective_from")
        rows.execute(
            f"""UPDATE {rows.name} new SET effective_to = {lapse} - 1
            WHERE days(new) @> {lapse} AND {lapse} > new.effective_from"""
        )

    def make_room(self, rows: Staging) -> None:
        leaving_out.settle(rows, self.meter, self._new_version("new", "old"))
        if count := self.displace(rows, self._new_version("new", "old")):
            rows.work.notes.append(
                f"{self.table.title}: a new version ends {count:,} row(s) of the one before."
            )
        super().make_room(rows)
        self.displace(
            rows,
            f"""old.{self.meter} = new.{self.meter} AND old.supplier_id <> new.supplier_id
            AND EXISTS (SELECT FROM metering_systems meter WHERE meter.msid = new.{self.meter}
                AND meter.supplier_id = new.supplier_id AND days(meter) @> new.effective_from)
            AND old.effective_from < new.effective_from""",
        )

    def check(self, work: Work) -> None:
        leaving_out.restore_sent(self.staging(work))
        super().check(work)

    def alongside(self, record: Any, day: date) -> list[Any]:
        rows = self.model.objects.on(day).filter(**{n: getattr(record, n) for n in self.document})
        return list(rows.exclude(pk=record.pk))

    def lapses(self, row: str, among: str) -> str:
        """SQL for the first day on which a row, one of those `among`, no longer counts."""
        return f"(SELECT min(exclusion.effective_from) {_excluded(row, f'{row}.{self.meter}')})"

    def end_lapsed(self, work: Work) -> None:
        rows = self.staging(work)
        lapsed = f"""SELECT * FROM (
            SELECT old.*, {self.lapses("old", rows.stored)} AS lapse FROM {rows.stored} old
        ) AS old WHERE lapse <= coalesce(effective_to, 'infinity')"""
        ended = rows.fetch(
            f"""SELECT supplier_id, declaration_id, min(lapse) AS day FROM ({lapsed}) AS lapsed
            GROUP BY 1, 2 ORDER BY 1, 2"""
        )
        if ended:
            rows.cut(f"SELECT id, daterange(lapse, NULL) AS days FROM ({lapsed}) AS lapsed")
        for row in ended:
            day = in_words(row["day"])
            news = f"Declaration {row['declaration_id']} ends, in whole or part, from {day}"
            why = "The Panel has so decided, or you no longer supply one of its Import MSIDs."
            if work.actor.is_bscco or row["supplier_id"] in work.actor.party_ids:
                work.notes.append(f"{news}.")
            notify([row["supplier_id"]], news, why, topic=Topic.REGISTRATIONS)

    def _new_version(self, later: str, earlier: str) -> str:
        """SQL: the row `later` declares afresh a boundary meter of the version of `earlier`."""
        return f"""{later}.declaration_id = {earlier}.declaration_id
            AND {later}.supplier_id = {earlier}.supplier_id
            AND {later}.effective_from > {earlier}.effective_from
            AND NOT starts_with({later}.{self.meter}, '{AMSID_PREFIX}')
            AND EXISTS (SELECT FROM {self.table.name} declared
                WHERE declared.declaration_id = {later}.declaration_id
                AND declared.{self.meter} = {later}.{self.meter}
                AND declared.effective_from < {later}.effective_from
                AND days(declared) && days({earlier}))"""


@register
class EmrDeclarations(Declarations):
    """A Supplier declares MSIDs, or MSID Pairs with AMSID Pairs (Annex S-3 12.2.1, 12.6.1)."""

    model = models.EmrDeclaration
    meter = "meter_id"
    common = ("facility", "type")
    succession = ("declaration_id", "meter_id")
    rules = (
        # One Supplier has all the Import MSIDs of an AMSID Declaration. Export may be another's.
        *_common_rules(
            "emr_declarations", "meter_id", "(new.type = 'msid' OR meter.direction = 'import')"
        ),
        registered("meter_id", when=f"new.role = 'boundary' AND NOT {_IS_AMSID}"),
        Rule(
            "wrong_role",
            "role",
            "{meter_id} cannot be a {role} meter of an {type} declaration. An MSID is boundary."
            " An AMSID is storage or generation, in a declaration of type amsid.",
            f"""WHERE (new.role = 'boundary') = {_IS_AMSID}
            OR (new.type = 'msid' AND new.role <> 'boundary')""",
        ),
        Rule(
            "mixed_declaration",
            "type",
            "{declaration_id} has rows of both types. Give all of them the same one.",
            f"WHERE EXISTS (SELECT {_ALONGSIDE} AND other.type <> new.type)",
        ),
        Rule(
            "incomplete_declaration",
            "declaration_id",
            "{declaration_id} is of type amsid. List an Import MSID and at least one asset.",
            f"""WHERE new.type = 'amsid' AND NOT (
                EXISTS (SELECT {_ALONGSIDE} AND other.role <> 'boundary')
                AND EXISTS (SELECT {_ALONGSIDE} AND other.role = 'boundary' AND NOT EXISTS (
                    SELECT FROM metering_systems meter
                    WHERE meter.msid = other.meter_id AND meter.direction = 'export')))""",
        ),
        Rule(
            "unknown_asset",
            "meter_id",
            "{meter_id} is not an asset behind a boundary MSID of {declaration_id}."
            " Check it, or add the asset to assets.",
            f"""WHERE {_IS_AMSID} AND NOT EXISTS (
                SELECT FROM emr_declarations other {_ASSET}
                WHERE other.declaration_id = new.declaration_id AND days(other) && days(new)
                AND other.meter_id = ANY(asset.boundary_msids))""",
        ),
        Rule(
            "half_an_asset",
            "meter_id",
            "The other AMSID of {meter_id}'s pair is missing. List both, with the same role.",
            f"""{_ASSET} CROSS JOIN unnest(ARRAY[asset.import_amsid, asset.export_amsid]) AS amsid
            WHERE amsid IS NOT NULL
            AND EXISTS (SELECT {_ALONGSIDE} AND other.meter_id = ANY(asset.boundary_msids))
            AND NOT EXISTS (SELECT {_ALONGSIDE} AND other.meter_id = amsid
                AND other.role = new.role)
            AND NOT EXISTS (SELECT {_excluded("new", "amsid")})""",
        ),
    )

    def lapses(self, row: str, among: str) -> str:
        """Losing an Import MSID also ends an AMSID Declaration (BSCP602)."""
        lost = f"""(SELECT min(meter.effective_from)
            FROM {among} boundary JOIN metering_systems meter ON meter.msid = boundary.meter_id
            WHERE {row}.type = 'amsid' AND boundary.declaration_id = {row}.declaration_id
            AND days(boundary) && days({row}) AND meter.direction = 'import'
            AND meter.supplier_id <> boundary.supplier_id
            AND days(boundary) @> meter.effective_from
            AND meter.effective_from > greatest(boundary.effective_from, {row}.effective_from))"""
        return f"least({super().lapses(row, among)}, {lost})"


@register
class NonFinalDemandDeclarations(Declarations):
    """A Supplier declares its own energised meters (Annex S-3 11.2.1, 11.6.1)."""

    model = models.NonFinalDemandDeclaration
    meter = "msid"
    succession = ("declaration_id", "msid")
    rules = (*_common_rules("non_final_demand_declarations", "msid"), registered("msid"))


def end_lapsed(work: Work) -> None:
    """End the rows that the Panel has excluded, or whose Import MSID has been lost."""
    for declarations in (EmrDeclarations(), NonFinalDemandDeclarations()):
        declarations.end_lapsed(work)


def _ever_declared(table: str, column: str) -> str:
    return f"""EXISTS (SELECT FROM {table} declared
        WHERE declared.declaration_id = new.declaration_id
        AND declared.{column} = coalesce(new.meter_id, declared.{column}))"""


@register
class DeclarationExclusions(ModelRegister):
    """The Panel excludes a meter, or a declaration, from a date (Annex S-3 11.7.2, 12.7.2)."""

    model = models.DeclarationExclusion
    rank = 31
    rules = (
        Rule(
            "unknown_declaration",
            "declaration_id",
            "No declaration {declaration_id} has such a meter. Check the id and the meter.",
            f"""WHERE NOT {_ever_declared("emr_declarations", "meter_id")}
            AND NOT {_ever_declared("non_final_demand_declarations", "msid")}""",
        ),
    )

    def stage(self, batches: Sequence[Batch], work: Work) -> Iterable[str]:
        return [LOCK, *super().stage(batches, work)]

    def finish(self, work: Work) -> None:
        end_lapsed(work)
        super().finish(work)
