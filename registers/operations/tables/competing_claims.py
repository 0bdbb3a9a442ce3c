"""What MSID Pairs and asset allocations share: two claims on one meter, and backdating."""

from collections import defaultdict

from registers.domain.date_words import with_dates_in_words
from registers.models.claims import Loss
from registers.models.notifications import Topic
from registers.operations.model_register import ModelRegister
from registers.operations.notifications import notify
from registers.operations.rules import Effect, Rule
from registers.operations.staging import Staging

LOSSES_IN_A_NOTICE = 20

#: The actor supplies a meter of another Party's pair `old`, whose customer has not consented.
_CONFIDENTIAL = """(NOT %(is_bscco)s AND old.party_id <> ALL(%(party_ids)s) AND EXISTS (
    SELECT FROM metering_systems meter
    WHERE meter.msid IN (old.import_msid, old.export_msid)
    AND meter.supplier_id = ANY(%(party_ids)s)
    AND CASE meter.msid WHEN old.import_msid THEN old.import_consent
        ELSE old.export_consent END IS NOT TRUE))"""


def discreetly(kind: str, column: str, message: str, sql: str) -> tuple[Rule, Rule]:
    """A rule that a row breaks because of the pair `old`.

    Where refusing would tell a Supplier that its meter serves another Party, the claim goes to an
    analyst instead (P344 BR5.8). The SQL must end in a WHERE clause.
    """
    return (
        Rule(kind, column, message, f"{sql} AND NOT {_CONFIDENTIAL}"),
        Rule(kind, column, message, f"{sql} AND {_CONFIDENTIAL}", effect=Effect.WAIT_IN_SECRET),
    )


def backdated(column: str, held: str) -> Rule:
    """A claim on past days waits for approval, since it opens their readings (P344 BR3.3).

    `held` selects the `days` on which the row's Party already had the column's meter.
    """
    return Rule(
        "backdated_claim",
        "effective_from",
        f"This claims past days on which {{party_id}} did not hold {{{column}}},"
        " so an analyst must approve it.",
        f"""WHERE new.{column} IS NOT NULL AND new.effective_from < %(today)s AND NOT coalesce(
            (SELECT range_agg(days) FROM ({held}) AS held(days))
            @> (days(new) * daterange(NULL, %(today)s)), false)""",
        effect=Effect.WAIT,
        before=True,
    )


class ClaimRegister(ModelRegister):
    """A register in which a valid claim moves a meter, and the loser is told (P344 BR4.3)."""

    #: The column that names what is claimed.
    claimed: str
    #: SQL: another Party's row `old` on the same meter, and with the same use, gives way to `new`.
    moves: str

    def prepare(self, rows: Staging) -> None:
        # Loading an old file again must not undo a later move, as a Party's fresh claim would.
        loaded_before = f"""%(is_operator)s AND EXISTS (
            SELECT FROM {rows.stored} same WHERE {rows.same_key("same", "new")})"""
        later = f"(old.party_id = new.party_id OR ({self.moves} AND {loaded_before}))"
        self.stop_at(rows, f"{self._same_claim()} AND {later} AND NOT {self.restated(rows)}")

    def make_room(self, rows: Staging) -> None:
        work = rows.work
        lost = rows.fetch(
            f"""SELECT old.party_id, old.bm_unit_id, old.{self.claimed} AS import_id,
                greatest(old.effective_from, new.effective_from) AS effective_from,
                least(old.effective_to, new.effective_to) AS effective_to
            FROM {rows.name} new JOIN {rows.stored} old ON {self._same_claim()} AND {self.moves}
            WHERE old.party_id <> new.party_id AND days(old) && days(new)
            AND NOT {self.restated(rows)} ORDER BY 1, 3, 4"""
        )
        self.displace(
            rows, f"{self._same_claim()} AND (old.party_id = new.party_id OR {self.moves})"
        )
        _tell(Loss.objects.bulk_create(Loss(submission=work.submission, **row) for row in lost))
        if lost and work.may_know_of_losses:
            work.notes.append(
                f"{self.table.title}: {len(lost):,} taken over from another Party,"
                " which is told and may dispute it."
            )

    def _same_claim(self) -> str:
        return f"old.{self.claimed} = new.{self.claimed} AND old.use = new.use"


def _tell(losses: list[Loss]) -> None:
    by_party = defaultdict(list)
    for loss in losses:
        by_party[loss.party_id].append(loss)
    for party_id, own in by_party.items():
        lines = [with_dates_in_words(f"{loss}.") for loss in own[:LOSSES_IN_A_NOTICE]]
        lines.append("Another Party has claimed it. If that is wrong, you may dispute it.")
        what = own[0].import_id if len(own) == 1 else f"{len(own):,} pairs"
        link = own[0].get_absolute_url() if len(own) == 1 else "/losses/"
        notify([party_id], f"You have lost {what}", "\n".join(lines), link, Topic.REGISTRATIONS)
