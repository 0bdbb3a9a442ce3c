"""What becomes of the meters that a version of a declaration does not list."""

from registers.domain.date_words import in_words
from registers.operations.previews.impact import LeftOut
from registers.operations.staging import Staging

DECLARATIONS_NAMED = 20


def settle(rows: Staging, meter: str, new_version: str) -> None:
    """Say what happens to each meter that is left out, and end those that the sender asked to.

    A version is dated by its latest row. `new_version` is SQL that is true where a `new` row makes
    a later version than `old` is in, which ends `old` whether or not the sender asks.
    """
    work = rows.work
    if work.target:  # one row was asked about, and so the rest are not left out
        return
    left_out = f"""
        SELECT old.id, old.declaration_id, old.{meter} AS meter, version.day, old.effective_from,
            EXISTS (SELECT FROM {rows.name} new WHERE {new_version} AND days(new) && days(old))
                AS superseded
        FROM {rows.stored} old JOIN (
            SELECT declaration_id, supplier_id, max(effective_from) AS day
            FROM {rows.name} GROUP BY 1, 2
        ) AS version USING (declaration_id, supplier_id)
        WHERE days(old) @> version.day AND NOT EXISTS (SELECT FROM {rows.name} new
            WHERE new.declaration_id = old.declaration_id AND new.{meter} = old.{meter})"""
    found = rows.fetch(
        f"""SELECT declaration_id, day, superseded, array_agg(meter ORDER BY meter) AS meters,
            array_agg(meter ORDER BY meter) FILTER (WHERE effective_from = day) AS starting
        FROM ({left_out}) AS left_out GROUP BY 1, 2, 3 ORDER BY 1, 3"""
    )
    for number, row in enumerate(found):
        each = LeftOut(row["declaration_id"], row["day"], row["meters"], row["starting"] or ())
        ends = row["superseded"] or work.end_left_out
        if not ends:
            work.left_out.append(each)
        if number < DECLARATIONS_NAMED:
            work.notes.append(_in_words(each, ends=ends))
    if (more := len(found) - DECLARATIONS_NAMED) > 0:
        work.notes.append(f"{more:,} more declarations leave meters out in the same way.")
    if found and work.end_left_out:
        rows.execute(f"CREATE TEMP TABLE sent_{rows.stored} AS TABLE {rows.name}")
        taken = f"SELECT id, daterange(day, NULL) AS days FROM ({left_out}) AS left_out"
        work.ended[rows.stored] = rows.cut(taken)


def restore_sent(rows: Staging) -> None:
    """Have the rules judge unchanged rows too, where their declaration has lost others."""
    if rows.stored in rows.work.ended:
        sent = f"sent_{rows.stored}"
        rows.execute(f"TRUNCATE {rows.name}")
        rows.execute(f"INSERT INTO {rows.name} TABLE {sent}")
        rows.execute(f"DROP TABLE {sent}")


def _in_words(each: LeftOut, *, ends: bool) -> str:
    many = len(each.meters) > 1
    fate = (
        f"{'They leave' if many else 'It leaves'} the declaration from {in_words(each.day)}."
        if ends
        else f"{'They stay' if many else 'It stays'} in the declaration, unless you ask for "
        f"meters that are left out to be ended."
    )
    if ends and each.from_the_start:
        fate += f" That is the first day of {', '.join(each.from_the_start)}, so no row is kept."
    return f"{each.declaration_id}: this version leaves out {', '.join(each.meters)}. {fate}"
