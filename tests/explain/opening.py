"""Opens published figures as a reader would, and notes whatever does not add up."""

import random
from collections import Counter
from fractions import Fraction

from calculations import explain
from calculations.engine import settlement
from calculations.explain.context import Context, Viewer, Workings
from calculations.explain.step_checks import Status, verdict
from tests.reference.market import rounded

#: A level or a duration is read off the lines of an instruction, and has no formula.
READ_OFF_A_LINE = ("MW", "minutes")


class Reader:
    def __init__(self, seed=0, breadth=2):
        """`breadth` is how many inputs of each step are opened in turn."""
        self.dice, self.breadth = random.Random(seed), breadth
        self.seen, self.outcomes = set(), Counter()
        #: Steps that disagree, and those that an analyst is told could not be checked.
        self.faults, self.unchecked = [], []

    def open_figure(self, step, published, places, name, *, sees_all=True):
        value = step.value
        if value is not None:
            sure = rounded(Fraction(value), Fraction(1, 10**14))
            value = rounded(sure, Fraction(1, 10 ** (places or 0)))
        if value != published:
            self.faults.append(f"{name} is {published}, but explains to {step.value}")
        self.open_step(step, [name], sees_all=sees_all)

    def open_step(self, step, trail, *, sees_all=True):
        if (known := (step.title, step.value, sees_all)) in self.seen:
            return
        self.seen.add(known)
        working, trail = step.open(), [*trail, step.title]
        found = verdict(step, working)
        self.outcomes[found.status.value] += 1
        where = f"{' > '.join(trail)}: {working.formula}: {found.message}"
        if found.disagrees or (found.status is Status.WITHHELD and sees_all):
            self.faults.append(where)
        elif found.status is Status.UNCHECKED and step.value is not None:
            if working.count:
                self.faults.append(where)
            elif step.unit not in READ_OFF_A_LINE:
                self.unchecked.append(where)
        for position in self.dice.sample(range(working.count), min(self.breadth, working.count)):
            self.open_step(working.input_at(position), trail, sees_all=sees_all)


class RunReader(Reader):
    def __init__(self, inputs, seed=0, breadth=2):
        super().__init__(seed, breadth)
        self.workings = Workings(inputs)
        self.published = settlement.settle(self.workings.volumes).tables

    def rows(self, table):
        if table not in self.published:
            self.published[table] = settlement.volume_table(self.workings.volumes, table)
        return self.published[table]

    def open_row(self, name, column, row, party_ids=None):
        table, viewer = settlement.RESULT_TABLES[name], Viewer(party_ids)
        step = explain.figure(Context(self.workings, viewer), name, column, row)
        places = next(figure.places for figure in table.figures if figure.name == column)
        title = f"{name}.{column} of {', '.join(str(row[key]) for key in table.keys)}"
        self.open_figure(step, row[column], places, title, sees_all=viewer.sees_all)
        return step
