"""A register kept in PostgreSQL. A subclass says who may submit, and lists its rules."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

from registers.actors import Actor
from registers.domain.batches import ROW, Batch
from registers.domain.faults import Fault, Refused
from registers.models.records import Record
from registers.operations.base import Register, Work
from registers.operations.receipts import Tally
from registers.operations.remarks import id_remarks
from registers.operations.rules import Effect, Rule
from registers.operations.sql import fetch, reads
from registers.operations.staging import Staging

FAULTS_OF_A_RULE = 1000
WARNINGS_OF_A_RULE = 5

_EARLIER = f'(old.source, old."{ROW}") < (new.source, new."{ROW}")'
_OTHER_ROW = f'old."{ROW}" AS other_row, old.source AS other_source'

DATES_IN_ORDER = Rule(
    "dates_out_of_order",
    "effective_to",
    "It ends on {effective_to}, before it starts on {effective_from}."
    " Give a later date, or leave it empty.",
    "WHERE new.effective_to < new.effective_from",
)


class ModelRegister(Register):
    """Rows are copied to a temporary table, screened, written, and then checked in place.

    So each rule sees the registers as the whole submission leaves them, and a fault rolls it back.
    """

    model: ClassVar[type[Record]]
    rules: ClassVar[tuple[Rule, ...]] = ()
    #: SQL that is true of a `new` row which the actor's `party_ids` may submit, and the words for
    #: one that they may not. By default the row's owner must be one of them.
    authority: ClassVar[str] = ""
    authority_column: ClassVar[str] = ""
    authority_message: ClassVar[str] = ""
    #: The columns shared by dated rows that follow one another, such as a meter's registrations.
    #: Two such rows in a submission may not overlap, and a new one takes its days from a stored.
    succession: ClassVar[tuple[str, ...]] = ()

    def __init__(self) -> None:
        self.table = self.model.table

    def may_change(self, record: Any, actor: Actor) -> bool:
        if actor.is_bscco or not self.may_submit(actor):
            return actor.is_bscco
        own = f"SELECT 1 FROM {self.table.name} new WHERE {self.with_id()} AND {self._authority()}"
        return bool(fetch(own, {"id": record.pk, "party_ids": actor.acting_as(self.roles)}))

    def with_id(self) -> str:
        """SQL that finds the `new` row with a given `id`."""
        return "new.id = %(id)s"

    def staging(self, work: Work) -> Staging:
        return Staging(self.model, work, self.params(work))

    def params(self, work: Work) -> dict[str, Any]:
        """What the rules' SQL may name."""
        return {
            "today": work.today,
            "now": work.now,
            "is_operator": work.actor.is_operator,
            "replaced": list(work.replacing.get(self.table.name, ())),
            "is_bscco": work.actor.is_bscco,
            "party_ids": work.actor.acting_as(self.roles),
        }

    def stage(self, batches: Sequence[Batch], work: Work) -> Iterable[str]:
        rows = self.staging(work)
        rows.create()
        for batch in batches:
            try:
                rows.add(batch)
            except Refused as refusal:
                work.faults += refusal.faults
                work.incomplete.add(self.table.name)
        rows.analyse()
        return rows.locks()

    def write(self, batches: Sequence[Batch], work: Work) -> Tally:
        rows, tally = self.staging(work), Tally()
        self._screen(rows)
        self._record_owners(rows)
        self.prepare(rows)
        for rule in self.rules:
            if rule.before:
                self.apply(rule, rows)
        if work.replacing.get(self.table.name):
            tally.removed = rows.remove("old.id = ANY(%(replaced)s)")
        self.make_room(rows)
        tally.removed += work.ended.get(self.table.name, 0)
        if work.dry_run:
            tally.rows = rows.preview()
        tally.unchanged = rows.discard_unchanged()
        tally.changed = rows.amend()
        tally.added = rows.insert()
        return tally

    def check(self, work: Work) -> None:
        rows = self.staging(work)
        for rule in self.rules:
            if not rule.before:
                self.apply(rule, rows)

    def finish(self, work: Work) -> None:
        rows = self.staging(work)
        work.notes += id_remarks.remarks(rows)
        rows.drop()

    def prepare(self, rows: Staging) -> None:
        """Adjust the new rows. By default an open one runs until a stored successor starts."""
        if self.succession:
            self.stop_at(rows, f"{self._in_succession()} AND NOT {self.restated(rows)}")

    def make_room(self, rows: Staging) -> None:
        """Take from stored rows the days that new ones claim."""
        if self.succession and (count := self.displace(rows, self._in_succession())):
            rows.work.notes.append(
                f"{self.table.title}: {count:,} stored row(s) gave up days to the new ones."
            )

    def stop_at(self, rows: Staging, successor: str) -> None:
        """End each open `new` row on the day before the first later `old` row that is found."""
        rows.execute(
            f"""UPDATE {rows.name} SET effective_to = next.first_day - 1 FROM (
                SELECT new.ctid AS place, min(old.effective_from) AS first_day
                FROM {rows.name} new JOIN {rows.stored} old ON {successor}
                WHERE new.effective_to IS NULL AND old.effective_from > new.effective_from
                AND old.id <> ALL(%(replaced)s::bigint[]) GROUP BY 1
            ) AS next WHERE ctid = next.place"""
        )

    def displace(self, rows: Staging, gives_way: str) -> int:
        """Take each `new` row's days from the `old` rows that give way to it."""
        return rows.cut(
            f"""SELECT old.id, days(new) AS days FROM {rows.name} new JOIN {rows.stored} old
            ON {gives_way} AND days(old) && days(new) WHERE NOT {self.restated(rows)}"""
        )

    def restated(self, rows: Staging) -> str:
        """SQL: the submission has a row with the key of `old`."""
        return f"EXISTS (SELECT FROM {rows.name} again WHERE {rows.same_key('old', 'again')})"

    def apply(self, rule: Rule, rows: Staging) -> None:
        work = rows.work
        waiting = rule.effect in (Effect.WAIT, Effect.WAIT_IN_SECRET)
        if waiting and (work.actor.is_bscco or (work.approved and rule.effect is Effect.WAIT)):
            return
        if any(reads(rule.sql, table) for table in work.incomplete):
            return
        if reads(rule.sql, "new") and self.table.name in work.incomplete:
            return
        faults = self._faults(rule, rows)
        if rule.effect is Effect.WARN:
            work.notes += map(str, faults)
        elif rule.effect is Effect.WAIT:
            work.waits += faults
        elif rule.effect is Effect.WAIT_IN_SECRET and not work.approved:
            work.secret_waits += faults
        else:
            work.faults += faults

    def _faults(self, rule: Rule, rows: Staging) -> list[Fault]:
        most = WARNINGS_OF_A_RULE if rule.effect is Effect.WARN else FAULTS_OF_A_RULE
        found = rows.fetch(
            f"""WITH new AS NOT MATERIALIZED (SELECT * FROM {rows.name})
            SELECT *, count(*) OVER () AS total FROM (
                SELECT DISTINCT ON (new.source, new."{ROW}") new.*, {rule.values or "true"}
                FROM new {rule.sql}
            ) AS broken ORDER BY source, "{ROW}" LIMIT {most}"""
        )
        sources = rows.work.submission.sources
        faults = []
        for row in found:
            if "other_row" in row:
                elsewhere = row["other_source"] != row["source"]
                row["other"] = f"row {row['other_row']}" + (
                    f" of {sources[row['other_source']]}" if elsewhere else ""
                )
            message = rule.message.format_map(row)
            faults.append(Fault(message, sources[row["source"]], row[ROW], rule.column, rule.kind))
        if found and (more := found[0]["total"] - len(found)):
            message = f"The same goes for {more:,} more rows."
            faults.append(Fault(message, faults[-1].source, None, rule.column, rule.kind))
        return faults

    def _screen(self, rows: Staging) -> None:
        """Refuse and set aside the rows that may not, or cannot, be written at all."""
        if not rows.work.actor.is_bscco:
            for rule in self._authority_rules(rows):
                self._set_aside(rule, rows)
        if "effective_to" in rows.columns:
            self._set_aside(DATES_IN_ORDER, rows)
        # Nearly always no two rows have so much in common, and one pass shows it.
        if rows.has_repeats(self.succession or self.table.key):
            rows.discard(f"JOIN new old ON {rows.same_row()} AND {_EARLIER}")
            for rule in self._contradictions(rows):
                self._set_aside(rule, rows)

    def _set_aside(self, rule: Rule, rows: Staging) -> None:
        if faults := self._faults(rule, rows):
            rows.work.faults += faults
            rows.work.incomplete.add(self.table.name)
            rows.discard(rule.sql)

    def _authority(self) -> str:
        return self.authority or f"new.{self.model.owner} = ANY(%(party_ids)s)"

    def _authority_rules(self, rows: Staging) -> Iterable[Rule]:
        owner = self.model.owner
        whose = f" for {{{owner}}}" if owner else ""
        yield Rule(
            "no_authority",
            self.authority_column or owner or "",
            self.authority_message or f"You may not submit this{whose}. Send only your own rows.",
            f"WHERE ({self._authority()}) IS NOT TRUE",
        )
        if owner and owner not in (identity := self.succession or self.table.key):
            same = self._in_succession() if self.succession else rows.same_key()
            yield Rule(
                "no_authority",
                identity[0],
                f"{{{identity[0]}}} is taken. Check the id, or choose another.",
                f"JOIN {rows.stored} old ON {same} WHERE old.{owner} <> ALL(%(party_ids)s)"
                + (" AND days(old) && daterange(new.effective_from, NULL)" * bool(self.succession)),
            )

    def _contradictions(self, rows: Staging) -> Iterable[Rule]:
        yield Rule(
            "contradiction",
            self.table.key[0],
            f"This row has the same {', '.join(self.table.key)} as {{other}}, with other values."
            " Keep only one of them.",
            f"JOIN new old ON {rows.same_key()} AND {_EARLIER}",
            values=_OTHER_ROW,
        )
        if self.succession:
            yield contradiction(
                self.succession[-1],
                f"{{{self.succession[-1]}}} is also in {{other}}, on some of the same days."
                " End the earlier row before the later one starts.",
                self._in_succession(),
            )

    def _in_succession(self) -> str:
        return " AND ".join(f'old."{name}" = new."{name}"' for name in self.succession)

    def _record_owners(self, rows: Staging) -> None:
        if owner := self.model.owner:
            submission = rows.work.submission
            found = rows.fetch(f"SELECT DISTINCT {owner} AS id FROM {rows.name}")
            submission.party_ids = sorted({*submission.party_ids, *(row["id"] for row in found)})


def contradiction(column: str, message: str, clash: str) -> Rule:
    """Two rows of one submission, `new` and the earlier `old`, clash on a day they share."""
    return Rule(
        "contradiction",
        column,
        message,
        f"JOIN new old ON {clash} AND {_EARLIER} AND days(old) && days(new)",
        values=_OTHER_ROW,
        before=True,
    )
