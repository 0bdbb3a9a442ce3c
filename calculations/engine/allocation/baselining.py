"""Gathers the earlier days that baselines are made from."""

from collections.abc import Callable
from datetime import date

import polars as pl

from calculations.engine.allocation.meters import Meters
from calculations.engine.lazy import step
from calculations.rules.flexibility import baselines
from calculations.rules.flexibility.portfolios import GROUP
from calculations.rules.grids import PERIOD
from registers.domain import calendar


class Baselining:
    def __init__(self, meters: Meters, portfolios: pl.DataFrame) -> None:
        self.meters, self.inputs, self.day = meters, meters.inputs, meters.day
        self.portfolios = portfolios
        self.members = portfolios.filter("baselined")
        self._net_imports: dict[date, tuple[pl.DataFrame, pl.DataFrame]] = {}
        self._histories: dict[date, pl.DataFrame] = {}

    def _net_import(self, day: date) -> tuple[pl.DataFrame, pl.DataFrame]:
        if day not in self._net_imports:
            meters = (
                self.meters
                if day == self.day
                else Meters(self.inputs, day, self.members["meter_id"])
            )
            volumes = meters.metered(self.members)
            of_meters = baselines.net_import(volumes.filter(use="differencing"), baselines.METER)
            self._net_imports[day] = (
                baselines.net_import(volumes).with_columns(settlement_date=day),
                of_meters.with_columns(settlement_date=day),
            )
        return self._net_imports[day]

    def net_import(self, day: date) -> pl.DataFrame:
        """Each baselined group's net import on any day, as the group is made up today."""
        return self._net_import(day)[0]

    def meter_imports(self, day: date) -> pl.DataFrame:
        """What each meter of a differencing scheme adds to that."""
        return self._net_import(day)[1]

    def history(self, day: date) -> pl.DataFrame:
        """Net import on the eligible days before a day: those with data that are not Event Days.

        It goes back only until every group has all the days that it can use.
        """
        if day not in self._histories:
            self._histories[day] = self._history(day)
        return self._histories[day]

    def _history(self, day: date) -> pl.DataFrame:
        events = self.inputs.table("event_days").join(
            self.members.rename({"import_id": "group_id", "meter_id": "import_id"}),
            on=["party_id", "import_id"],
        )
        events = events.select("party_id", "bm_unit_id", "settlement_date", import_id="group_id")
        groups, (_, most) = (
            self.members.n_unique(GROUP),
            baselines.days_wanted(day, self.inputs.holidays),
        )
        eligible = self.net_import(self.day).clear()
        for earlier in baselines.candidate_days(day, self.inputs.holidays):
            if eligible.group_by(GROUP).len().filter(pl.col("len") >= most * 48).height == groups:
                break
            if self.inputs.reading_files(earlier):
                complete = self.net_import(earlier).filter(pl.col("complete").all().over(GROUP))
                eligible = pl.concat(
                    [eligible, complete.join(events, on=[*GROUP, "settlement_date"], how="anti")]
                )
        return eligible

    def days_used(self, day: date) -> pl.DataFrame:
        return baselines.days_used(self.history(day), day, self.inputs.holidays)

    def unadjusted(self, day: date) -> pl.DataFrame:
        metered = self.net_import(day)
        return baselines.unadjusted(self.history(day), metered, day, holidays=self.inputs.holidays)

    def unadjusted_meters(self, day: date) -> pl.DataFrame:
        """The same for each meter of a differencing scheme, over the days that the scheme uses."""
        on, eligible = [*GROUP, "settlement_date"], self.history(day)
        days = {day, *eligible["settlement_date"].unique()}
        history = pl.concat(map(self.meter_imports, days)).join(eligible, on=on, how="semi")
        metered = self.meter_imports(day)
        return baselines.unadjusted(history, metered, day, baselines.METER, self.inputs.holidays)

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

    def _with_window(self, unadjusted: Callable[[date], pl.DataFrame]) -> pl.DataFrame:
        """The day's rows, after the day before's if an in-day window reaches into it."""
        earliest, _ = baselines.adjustment_periods(pl.col("first_acceptance"))
        if self.first_acceptances.filter(earliest < 1).is_empty():
            return unadjusted(self.day)
        before = self.day - calendar.DAY
        counted_back = pl.col(PERIOD) - calendar.period_count(before)
        return pl.concat([unadjusted(before).with_columns(counted_back), unadjusted(self.day)])

    @step
    def volumes(self) -> pl.DataFrame:
        return self.meters.metered(self.members)

    @step
    def meter_baselines(self) -> pl.DataFrame:
        """The baseline and losses of each meter of a differencing scheme."""
        unadjusted = self._with_window(self.unadjusted_meters)
        adjusted = baselines.adjusted(unadjusted, self.first_acceptances, baselines.METER)
        return baselines.meter_losses(adjusted, self.volumes)

    @step
    def baselines(self) -> pl.DataFrame:
        adjusted = baselines.adjusted(self._with_window(self.unadjusted), self.first_acceptances)
        by_meter = self.meter_baselines if "differencing" in self.members["use"] else None
        return baselines.with_losses(
            baselines.floored(adjusted, self.volumes), self.volumes, by_meter
        )

    @step
    def submitted(self) -> pl.DataFrame:
        """The Submitted Expected Volumes that came from each unit's Lead Party on the day."""
        rows = self.inputs.table("submitted_expected_volumes", self.day)
        return rows.join(self.portfolios, on=["party_id", "bm_unit_id"], how="semi")

    @step
    def expected(self) -> pl.DataFrame:
        defaults = self.defaults.join(self.submitted, on=["bm_unit_id", PERIOD], how="anti")
        given = pl.concat(
            rows.select("bm_unit_id", PERIOD, "mwh") for rows in (self.submitted, defaults)
        )
        return baselines.expected_volumes(self.baselines, self.portfolios, given)

    @step
    def defaults(self) -> pl.DataFrame:
        rows = self.inputs.table("default_expected_volumes")
        return baselines.standing_defaults(rows, self.portfolios, self.day)
