"""Explaining a run's figures to an actor: on a page, by the API, or as evidence for a dispute."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from typing import Any

import polars as pl

from calculations import explain, results
from calculations.explain.checks import WHAT_TO_DO, Status, Verdict, is_published, verdict
from calculations.explain.context import Context, Viewer, Workings
from calculations.explain.steps import Row, Source, Step, Working, show
from calculations.models.runs import Run
from calculations.version import code_version
from registers.actors import Actor
from registers.domain.tables import TABLES
from registers.models.submissions import Submission
from registers.operations.readings_access import visible_days

#: The deepest that any explanation goes.
LONGEST_PATH = 40
#: How many terms of each sum evidence lists, and how many steps it opens, nearest first.
EVIDENCE_TERMS, EVIDENCE_STEPS = 50, 200


class NoSuchFigure(Exception):
    """There is no such figure or step, or it is not the actor's to see."""


@dataclass(frozen=True)
class Origin:
    """A row of an input table, and the submission that brought it if the actor may know of that."""

    table: str
    title: str
    cells: dict[str, str]
    submission: Submission | None

    @property
    def sent(self) -> str:
        if self.submission is None:
            return "Submitted by BSCCo or by another Party."
        sent, files = self.submission, ", ".join(self.submission.sources) or "a form"
        return (
            f"Submission {sent.pk}, by {sent.user or 'the operator'} at "
            f"{sent.submitted_at:%Y-%m-%d %H:%M:%S} UTC, from {files}."
        )


def key_columns(table: str) -> list[str]:
    """The keys that pick a row within one run."""
    return [key for key in results.RESULT_TABLES[table].keys if key != "settlement_date"]


def key_text(value: object) -> str:
    """A key or cell as `export` writes it."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat().replace("+00:00", "Z") if isinstance(value, date) else str(value)


def read_path(text: str) -> list[int]:
    """Positions such as "2.1", each counting from 1 among the inputs of the step before."""
    parts = text.split(".") if text else []
    if len(parts) > LONGEST_PATH or not all(re.fullmatch("[1-9][0-9]{0,8}", p) for p in parts):
        raise NoSuchFigure("A step is numbers from 1 with dots between them, such as 2.1.")
    return [int(part) for part in parts]


def write_path(path: Sequence[int]) -> str:
    return ".".join(map(str, path))


@lru_cache(2)
def _workings(run: Run, pins: str) -> Workings:
    """A run never changes, so its steps are kept for the next click."""
    return Workings(results.inputs_of(run))


def _viewer(actor: Actor) -> Viewer:
    if actor.is_bscco:
        return Viewer()
    spans = cache(lambda meter_id: visible_days(actor, meter_id))

    def may_read(meter_id: str, day: date) -> bool:
        return any(first <= day <= (last or day) for first, last in spans(meter_id))

    return Viewer(actor.party_ids, may_read)


def _row(run: Run, actor: Actor, table: str, keys: Mapping[str, str]) -> Row:
    def matches(name: str) -> pl.Expr:
        key = pl.col(name)
        text = key.dt.to_string("%FT%TZ") if name == "period_start" else key.cast(pl.String)
        return text.fill_null("") == keys[name]

    wanted = [matches(name) for name in key_columns(table) if name in keys]
    seen = results.may_see(results.RESULT_TABLES[table], actor)
    rows = results.scan(run, table).filter(seen, *wanted).head(2).collect()
    if len(rows) != 1:
        found = "More than one row matches" if len(rows) else "No row of yours matches"
        raise NoSuchFigure(f"{found}. Pick one by {', '.join(key_columns(table))}.")
    return rows.row(0, named=True)


class Explanation:
    """One step of one figure's explanation, with the steps that lead to it."""

    def __init__(
        self,
        run: Run,
        actor: Actor,
        table: str,
        column: str,
        keys: Mapping[str, str],
        step: str = "",
    ) -> None:
        if (table, column) not in explain.FIGURES:
            known = [name for of, name in explain.FIGURES if of == table]
            choices = known or sorted({of for of, _ in explain.FIGURES})
            raise NoSuchFigure(f"That figure has no explanation. Choose from {', '.join(choices)}.")
        self.run, self.actor, self.table, self.column = run, actor, table, column
        self.path = read_path(step)
        self.row = _row(run, actor, table, keys)
        figure = self._figure()
        try:
            self.trail = explain.follow(figure, (position - 1 for position in self.path))
        except IndexError:
            raise NoSuchFigure(f"This figure has no step {step}.") from None
        self.step = self.trail[-1]

    def _figure(self) -> Step:
        context = Context(_workings(self.run, self.run.pins["checksum"]), _viewer(self.actor))
        try:
            return explain.figure(context, self.table, self.column, self.row)
        except (LookupError, StopIteration):
            if not self.by_other_code:
                raise
            return Step("A figure that this version's rules do not give", None)

    @cached_property
    def working(self) -> Working:
        return self.step.open()

    def verdict(self, start: int = 0, count: int = EVIDENCE_TERMS) -> Verdict:
        """Whether the step agrees with its inputs, of which `count` from `start` are on show."""
        return verdict(self.step, self.working, start, count)

    @property
    def by_other_code(self) -> bool:
        return self.run.code_version != code_version()

    @property
    def keys(self) -> dict[str, str]:
        return {name: key_text(self.row[name]) for name in key_columns(self.table)}

    @property
    def published(self) -> Any:
        return self.row[self.column]

    @property
    def warning(self) -> str:
        """Says so if the top step is not the figure that was published."""
        value = self.trail[0].value
        if is_published(value, self.published):
            return ""
        published = "no value" if self.published is None else f"{Decimal(self.published):f}"
        gives = "no value" if value is None else show(value)
        if not self.by_other_code:
            return f"The run published {published}, but its steps give {gives}. {WHAT_TO_DO}"
        return (
            f"The run published {published} with version {self.run.code_version}. "
            f"Version {code_version()}, which explains it, gives {gives}. These steps are not "
            "those of the published figure. Ask BSCCo whether the day will be settled again."
        )

    @property
    def caveat(self) -> str:
        """Says so if the steps give the published figure, but are not by the code that made it."""
        if self.warning or not self.by_other_code:
            return ""
        return (
            f"The run was made by version {self.run.code_version}. These steps are by version "
            f"{code_version()}, which gives the same figure."
        )

    def origins(self, working: Working) -> list[Origin]:
        def origin(source: Source) -> Origin:
            table, row = TABLES[source.table], source.row
            cells = {
                name: " ".join(row[name]) if isinstance(row[name], list) else key_text(row[name])
                for name in table.schema
                if row.get(name) is not None
            }
            sent = Submission.objects.visible_to(self.actor).filter(pk=row["submission_id"]).first()
            return Origin(table.name, table.title, cells, sent)

        return [origin(source) for source in working.sources]

    def evidence(self, most_steps: int = EVIDENCE_STEPS) -> Iterator[str]:
        """The step and those beneath it, as lines for a Trading Dispute (Annex S-3 9.1.1)."""
        run = self.run
        yield f"{run} (run {run.pk}), published {run.finished_at:%Y-%m-%d %H:%M:%S} UTC"
        yield f"Code version {run.code_version}; inputs {run.pins['checksum']}"
        keys = " ".join(f"{name}={value}" for name, value in self.keys.items())
        yield f"{self.table} {self.column} {keys}: {self.published}"
        yield from filter(None, [self.warning, self.caveat])
        verdicts: list[Status] = []
        lines = list(self._steps_as_text(most_steps, verdicts))
        found = Counter(verdicts)
        unchecked = found[Status.WITHHELD] + found[Status.UNCHECKED]
        yield (
            f"{'WARNING. ' if found[Status.DISAGREES] else ''}Of the steps opened below, "
            f"{found[Status.AGREES]} agree with their inputs, {found[Status.DISAGREES]} do not, "
            f"and {unchecked} could not be checked."
        )
        yield from lines

    def _steps_as_text(self, most_steps: int, verdicts: list[Status]) -> Iterator[str]:
        waiting = deque([(self.path, self.step)])
        opened: set[tuple[str, object]] = set()
        while waiting and len(opened) < most_steps:
            path, step = waiting.popleft()
            if (step.title, step.value) in opened:
                continue
            opened.add((step.title, step.value))
            working = step.open()
            inputs = list(enumerate(working.listing(0, EVIDENCE_TERMS), 1))
            waiting += [([*path, n], each) for n, (_, each) in inputs]
            yield ""
            yield f"{_heading(path, step)}{f' ({step.paragraph})' if step.paragraph else ''}"
            yield from (
                f"  = {t}" for t in dict.fromkeys([working.in_words(), working.in_numbers()]) if t
            )
            if working.condition:
                yield f"  since {working.condition_in_words()}"
            found = verdict(step, working, 0, EVIDENCE_TERMS)
            verdicts.append(found.status)
            if found.status is not Status.AGREES:
                yield f"  {'WARNING. ' if found.disagrees else ''}{found.message}"
            yield from (f"  {name} {_heading([*path, n], each)}" for n, (name, each) in inputs)
            if working.count > len(inputs):
                yield f"  and {working.count - len(inputs):,} smaller terms"
            if working.note:
                yield f"  {working.note}"
            for origin in self.origins(working):
                cells = ", ".join(f"{name} {value}" for name, value in origin.cells.items())
                yield f"  {origin.title}: {cells}. {origin.sent}"
        if waiting:
            yield ""
            yield "Deeper steps are left out. Explain any step by its number to see them."


def _heading(path: Sequence[int], step: Step) -> str:
    number = f"[{write_path(path)}] " if path else ""
    return f"{number}{step.title}: {show(step.value)} {step.unit}".rstrip()
