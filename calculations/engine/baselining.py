"""Gathers the earlier days that baselines are made from."""

from datetime import date

import polars as pl

from calculations.engine.meters import Meters
from calculations.engine.step import step
from calculations.rules import baselines
from calculations.rules.grids import PERIOD
from calculations.rules.portfolios import GROUP
from registers.domain import calendar


class Baselining:
    def __init__(self, meters: Meters, portfolios: pl.DataFrame) -> None:
        self.meters, self.inputs, self.day = meters, meters.inputs, meters.day
        self.portfolios = portfolios
        self.members = portfolios.filter("baselined")
        self._net_imports: dict[date, pl.DataFrame] = {}

    def net_import(self, day: date) -> pl.DataFrame:
        """Each baselined group's net import on any day, as the group is made up today."""
        if day not in self._net_imports:
            meters = (
                self.meters
                if day == self.day
                else Meters(self.inputs, day, self.members["meter_id"])
            )
            volumes = meters.metered(self.members)
            self._net_imports[day] = baselines.net_import(volumes).with_columns(settlement_date=day)
        return self._net_imports[day]

    def history(self, day: date) -> pl.DataFrame:
        """Net import on the eligible days before a day: those with data that are not Event Days.

        It goes back only until every group has all the days that it can use.
        """
        events = self.inputs.table("event_days").join(
            self.members.rename({"import_id": "group_id", "meter_id": "import_id"}),
            on=["party_id", "import_id"],
        )
        events = events.select("party_id", "bm_unit_id", "settlement_date", import_id="group_id")
        groups, (_, most) = self.members.n_unique(GROUP), baselines.days_wanted(day)
        eligible = self.net_import(self.day).clear()
        for earlier in baselines.candidate_days(day):
            if eligible.group_by(GROUP).len().filter(pl.col("len") >= most * 48).height == groups:
                break
            if self.inputs.reading_files(earlier):
                complete = self.net_import(earlier).filter(pl.col("complete").all().over(GROUP))
                eligible = pl.concat(
                    [eligible, complete.join(events, on=[*GROUP, "settlement_date"], how="anti")]
                )
        return eligible

    def unadjusted(self, day: date) -> pl.DataFrame:
        return baselines.unadjusted(self.history(day), self.net_import(day), day)

    @step
    def first_acceptances(self) -> pl.DataFrame:
        """The period in which each BM Unit's first acceptance of the day begins."""
        start, end = calendar.day_start(self.day), calendar.day_start(self.day + calendar.DAY)
        period = (pl.col("time_from").min() - start).dt.total_minutes().clip(
            lower_bound=0
        ) // 30 + 1
        return (
            self.inputs.table("acceptances")
            .filter(pl.col("time_to") > start, pl.col("time_from") < end)
            .join(self.members, on="bm_unit_id", how="semi")
            .group_by("bm_unit_id")
            .agg(first_acceptance=period)
        )

    @step
    def baselines(self) -> pl.DataFrame:
        unadjusted = self.unadjusted(self.day)
        earliest, _ = baselines.adjustment_periods(pl.col("first_acceptance"))
        if len(self.first_acceptances.filter(earliest < 1)):
            before = self.day - calendar.DAY
            counted_back = pl.col(PERIOD) - calendar.period_count(before)
            unadjusted = pl.concat([self.unadjusted(before).with_columns(counted_back), unadjusted])
        volumes = self.meters.metered(self.members)
        return baselines.with_losses(
            baselines.adjusted(unadjusted, self.first_acceptances), volumes
        )

    @step
    def expected(self) -> pl.DataFrame:
        submitted = self.inputs.table("submitted_expected_volumes", self.day)
        defaults = self.defaults.join(submitted, on=["bm_unit_id", PERIOD], how="anti")
        given = pl.concat(
            rows.select("bm_unit_id", PERIOD, "mwh") for rows in (submitted, defaults)
        )
        return baselines.expected_volumes(self.baselines, self.portfolios, given)

    @step
    def defaults(self) -> pl.DataFrame:
        rows = self.inputs.table("default_expected_volumes")
        return baselines.standing_defaults(rows, self.portfolios, self.day)
