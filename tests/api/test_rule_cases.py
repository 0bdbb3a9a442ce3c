"""Each register rule refuses a request, naming the field and the cure."""

import pytest

from tests.support.rule_cases import CASES

pytestmark = pytest.mark.usefixtures("standard_market")


@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_rule_refuses(api, case):
    case.arrange()

    response = api(case.sender).post(f"/api/v1/{case.table.replace('_', '-')}/", case.rows)

    assert response.status_code in (400, 403)
    faults = response.json()["faults"]
    assert [f for f in faults if f["column"] == case.column and case.says in f["message"]]
