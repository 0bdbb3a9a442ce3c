"""The roles that each Party holds on a day."""

from datetime import date

import polars as pl

from calculations.rules.dated import in_force


def roles_on(parties: pl.DataFrame, spells: pl.DataFrame, day: date) -> pl.DataFrame:
    """`parties`, each with only the roles that it holds on the day (P344 BR1.1).

    `spells` is the whole of party_roles. A role that has no spell there has no limit. A Virtual
    Lead Party's account is that of its spell, if the spell names one (P344 BR1.5, P344 BR1.6).
    """
    if spells.is_empty():
        return parties
    on, current = ["party_id", "role"], in_force(spells, day)
    lapsed = spells.select(on).unique().join(current, on=on, how="anti")
    by_party = lapsed.group_by("party_id").agg(lapsed=pl.col("role"))
    held = pl.col("roles").list.set_difference(pl.col("lapsed").fill_null([])).list.sort()
    chosen = current.filter(role="vlp").select("party_id", chosen="account")
    return (
        parties.join(by_party, on="party_id", how="left", maintain_order="left")
        .join(chosen, on="party_id", how="left", maintain_order="left")
        .with_columns(roles=held, account=pl.coalesce("chosen", "account"))
        .drop("lapsed", "chosen")
    )
