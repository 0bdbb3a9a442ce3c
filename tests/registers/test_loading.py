"""The operator's load: whole markets, in any order, and twice."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from registers import files, frames
from registers.actors import Actor
from registers.models.records import MODELS
from registers.models.submissions import Change, Submission
from registers.operations import submit
from tests.support import market as m

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize("case", ["london", "summer", "spring"])
def test_a_case_loads_reads_back_the_same_and_changes_nothing_the_second_time(shared, case):
    paths = sorted((shared / "cases" / case).glob("*.csv"))
    batches = [b for path in paths if path.stem != "readings" for b in files.read(path)]

    assert batches
    submit(batches, Actor.operator())
    notes = Change.objects.count()
    again = submit(batches[::-1], Actor.operator())

    for batch in batches:
        stored = frames.read(batch.table.name).drop("submission_id")
        key = list(batch.table.key)
        assert_frame_equal(stored.sort(key), batch.frame().drop("row").sort(key))
        assert again.tables[batch.table.name].unchanged == len(stored)
        assert not MODELS[batch.table.name].pgh_event_model.objects.exists()
    assert again.submission is None
    assert (Submission.objects.count(), Change.objects.count()) == (1, notes)


def test_chunks_keep_awkward_text_and_empty_cells(market):
    name = 'A "quoted", back\\slashed\nname {x}'
    m.load(bm_units=[m.row("bm_units", bm_unit_id="V__X", name=name)])

    chunks = list(frames.chunks("bm_units", rows=2))

    assert [len(chunk) for chunk in chunks] == [2, 2, 2, 1]
    assert set(pl.concat(chunks)["name"]) == {
        None,
        m.batch("bm_units", [m.row("bm_units", bm_unit_id="V__X", name=name)]).frame()["name"][0],
    }
    assert frames.read("bm_units", MODELS["bm_units"].objects.none()).is_empty()
