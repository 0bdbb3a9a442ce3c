"""An analyst who starts from the console meets the same rules as everybody else."""

import pytest

from tests.support import pages
from tests.support.rule_cases import ONE_ROW_CASES

pytestmark = pytest.mark.usefixtures("standard_market")

# The console leads to the portal's forms, whose own tests send every case.
ONE_PER_REGISTER = {case.table: case for case in ONE_ROW_CASES if not case.parties_only}


@pytest.mark.parametrize("case", ONE_PER_REGISTER.values(), ids=str)
def test_a_broken_rule_is_refused(case, analyst, browse):
    case.arrange()
    console = browse(analyst)
    listing = console.get(f"/admin/registers/{case.table.replace('_', '-')}/")
    answers = pages.as_answers(case.table, case.rows) | {"confirm": "yes"}
    response = console.post(dict(listing.context["links"])["Add"], answers)
    assert case.says in pages.text_of(response)
    assert response.context["form"].errors
