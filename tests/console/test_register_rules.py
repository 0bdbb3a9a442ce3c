"""An analyst who starts from the console meets the same rules as everybody else."""

import pytest

from tests.support import pages
from tests.support.rule_cases import ONE_ROW_CASES


@pytest.mark.parametrize("case", [c for c in ONE_ROW_CASES if not c.parties_only], ids=str)
def test_a_broken_rule_is_refused(case, analyst, browse):
    case.arrange()
    console = browse(analyst)
    listing = console.get(f"/admin/registers/{case.table.replace('_', '-')}/")
    answers = pages.as_answers(case.table, case.rows) | {"confirm": "yes"}
    response = console.post(dict(listing.context["links"])["Add"], answers)
    assert case.says in pages.text_of(response)
    assert response.context["form"].errors
