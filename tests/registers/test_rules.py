"""Every rule refuses, by the operation that all the ways in call, and by files that are loaded."""

import csv

import pytest

from registers import files
from registers.actors import Actor
from registers.domain.faults import Refused
from registers.models.submissions import Submission
from registers.operations import submit
from tests.support import market as m
from tests.support.rule_cases import CASES

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("standard_market")]


@pytest.mark.paragraph(
    "P344 BR1.4, BR2.1, BR2.2, BR3.1, BR3.2, BR4.1, BR4.2, BR6.1, BR6.3",
    "BSCP550 4.3.1",
    "Annex S-3 12.2.1",
)
@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_broken_rule_is_refused_with_its_place_and_cure(case, tmp_path):
    case.arrange()
    path = tmp_path / f"{case.table}.csv"
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list({name: 0 for row in case.rows for name in row}))
        writer.writeheader()
        writer.writerows(case.rows)
    saved = Submission.objects.count()
    sender = m.actor(case.sender) if case.sender else m.actor()

    with pytest.raises(Refused) as sent:
        m.send(sender, **{case.table: case.rows})
    assert [f for f in sent.value.faults if f.column == case.column and case.says in f.message]

    if not case.parties_only:
        with pytest.raises(Refused) as loaded:
            submit(files.read(path), Actor.operator())
        places = {(f.source, f.row > 1) for f in loaded.value.faults if f.column == case.column}
        assert places == {(path.name, True)}
    assert Submission.objects.count() == saved
