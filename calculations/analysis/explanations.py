"""Explaining a run's figures to an actor: on a page, by the API, or as evidence for a dispute."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from typing import Any

import polars as pl

from calculations import explain
from calculations.explain.context import Context, Viewer, Workings
from calculations.explain.evidence import EVIDENCE_STEPS, EVIDENCE_TERMS, as_text
from calculations.explain.evidence import write_path as write_path
from calculations.explain.step_checks import WHAT_TO_DO, Verdict, is_published, verdict
from calculations.explain.steps import Row, Source, Step, Working, show
from calculations.models.runs import Run
from calculations.publication import long_work, results
from calculations.version import code_version
from registers.actors import Actor
from registers.domain.tables import TABLES
from registers.models.submissions import Submission
from registers.operations.readings_access import visible_days

#: The deepest that any explanation goes.
LONGEST_PATH = 40
FILES_NAMED = 3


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
        sent, sources = self.submission, self.submission.sources_of(self.table)
        files = ", ".join(sources[:FILES_NAMED]) or "a form"
        if len(sources) > 1:
            files = (
                f"one of {len(sources):,} files, {'such as ' * (len(sources) > FILES_NAMED)}{files}"
            )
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


@lru_cache(2)
def _workings(run: Run, pins: str) -> Workings:
    """A run never changes, so its steps are kept for the next click."""
    return Workings(results.inputs_of(run))


def context_of(run: Run, viewer: Viewer) -> Context:
    workings = _workings(run, run.pins["checksum"])
    long_work.not_in_a_request(workings.inputs)
    return Context(workings, viewer)


def viewer_of(actor: Actor) -> Viewer:
    if actor.is_bscco:
        return Viewer()
    spans = cache(lambda meter_id: visible_days(actor, meter_id))

    def may_read(meter_id: str, day: date) -> bool:
        return any(first <= day <= (last or day) for first, last in spans(meter_id))

    return Viewer(actor.party_ids, may_read)


def one_row(rows: pl.LazyFrame, names: Sequence[str], keys: Mapping[str, str]) -> Row:
    """The row that has whichever of these keys are given, as text."""

    def matches(name: str) -> pl.Expr:
        key = pl.col(name)
        is_instant = isinstance(rows.collect_schema()[name], pl.Datetime)
        text = key.dt.to_string("%FT%T%.6fZ") if is_instant else key.cast(pl.String)
        return text.str.replace(".000000Z", "Z", literal=True).fill_null("") == keys[name]

    found = rows.filter(True, *(matches(name) for name in names if name in keys)).head(2).collect()
    if len(found) != 1:
        how_many = "More than one row matches" if len(found) else "No row of yours matches"
        raise NoSuchFigure(f"{how_many}. Pick one by {', '.join(names)}.")
    return found.row(0, named=True)


def must_be_among(figures: Collection[tuple[str, str]], table: str, column: str) -> None:
    if (table, column) not in figures:
        choices = [name for of, name in figures if of == table] or sorted({of for of, _ in figures})
        raise NoSuchFigure(f"That figure has no explanation. Choose from {', '.join(choices)}.")


class Explained(ABC):
    """One step of one figure's explanation, with the steps that lead to it."""

    #: What published the figure, and what can be done if other code did and got another.
    publisher: str
    remedy: str

    def __init__(self, actor: Actor, table: str, column: str, row: Row, step: str) -> None:
        self.actor, self.table, self.column, self.row = actor, table, column, row
        self.path = read_path(step)
        try:
            figure = self.figure()
        except (LookupError, StopIteration):
            if not self.by_other_code:
                raise
            figure = Step("A figure that this version's rules do not give", None)
        try:
            self.trail = explain.follow(figure, (position - 1 for position in self.path))
        except IndexError:
            raise NoSuchFigure(f"This figure has no step {step}.") from None
        self.step = self.trail[-1]

    @abstractmethod
    def figure(self) -> Step:
        """The top step, worked out by the code that is running."""

    @property
    @abstractmethod
    def title(self) -> str:
        """What published the figure."""

    @abstractmethod
    def provenance(self) -> tuple[str, str]:
        """What published the figure and when, and the checksum of its inputs."""

    @property
    @abstractmethod
    def made_by(self) -> str:
        """The version of the code that published the figure."""

    @property
    @abstractmethod
    def keys(self) -> dict[str, str]:
        """What picks the figure's row, as text."""

    @cached_property
    def working(self) -> Working:
        return self.step.open()

    def verdict(self, start: int = 0, count: int = EVIDENCE_TERMS) -> Verdict:
        """Whether the step agrees with its inputs, of which `count` from `start` are on show."""
        return verdict(self.step, self.working, start, count)

    @property
    def by_other_code(self) -> bool:
        return self.made_by != code_version()

    @property
    def published(self) -> Any:
        """The figure. A column that was added after it was published has none."""
        return self.row.get(self.column)

    @property
    def published_text(self) -> str:
        return "" if self.published is None else f"{Decimal(self.published):f}"

    @property
    def warning(self) -> str:
        """Says so if the top step is not the figure that was published."""
        value = self.trail[0].value
        if is_published(value, self.published):
            return ""
        published = f"The {self.publisher} published {self.published_text or 'no value'}"
        gives = "no value" if value is None else show(value)
        if not self.by_other_code:
            return f"{published}, but its steps give {gives}. {WHAT_TO_DO}"
        return (
            f"{published} with version {self.made_by}. Version {code_version()}, which explains "
            f"it, gives {gives}. These steps are not those of the published figure. {self.remedy}"
        )

    @property
    def caveat(self) -> str:
        """Says so if the steps give the published figure, but are not by the code that made it."""
        if self.warning or not self.by_other_code:
            return ""
        return (
            f"The {self.publisher} was made by version {self.made_by}. These steps are by version "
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

        def origins(working: Working) -> Iterator[str]:
            for origin in self.origins(working):
                cells = ", ".join(f"{name} {value}" for name, value in origin.cells.items())
                yield f"{origin.title}: {cells}. {origin.sent}"

        publication, inputs = self.provenance()
        yield publication
        yield f"Code version {self.made_by}; inputs {inputs}"
        keys = " ".join(f"{name}={value}" for name, value in self.keys.items())
        yield f"{self.table} {self.column} {keys}: {self.published_text or 'no value'}"
        yield from filter(None, [self.warning, self.caveat])
        yield from as_text(self.path, self.step, most_steps, origins)


class Explanation(Explained):
    """The explanation of one of a run's figures."""

    publisher, remedy = "run", "Ask BSCCo whether the day will be settled again."

    def __init__(
        self,
        run: Run,
        actor: Actor,
        table: str,
        column: str,
        keys: Mapping[str, str],
        step: str = "",
    ) -> None:
        must_be_among(explain.FIGURES, table, column)
        self.run = run
        seen = results.scan(run, table).filter(results.may_see(results.RESULT_TABLES[table], actor))
        super().__init__(actor, table, column, one_row(seen, key_columns(table), keys), step)

    def figure(self) -> Step:
        context = context_of(self.run, viewer_of(self.actor))
        return explain.figure(context, self.table, self.column, self.row)

    @property
    def title(self) -> str:
        return str(self.run)

    def provenance(self) -> tuple[str, str]:
        run = self.run
        when = f"{run.finished_at:%Y-%m-%d %H:%M:%S} UTC"
        return f"{run} (run {run.pk}), published {when}", run.pins["checksum"]

    @property
    def made_by(self) -> str:
        return self.run.code_version

    @property
    def keys(self) -> dict[str, str]:
        return {name: key_text(self.row[name]) for name in key_columns(self.table)}
