"""Each register rule refuses a request, naming the field and the cure."""

import pytest

from tests.support.rule_cases import CASES

pytestmark = pytest.mark.usefixtures("standard_market")

#: The cases whose only fault is that the sender has no authority.
FORBIDDEN = {
    "bm_units-central-type",
    "bm_units-id-taken",
    "line_loss_factors-others-network",
    "demand_disconnections-others-network",
    "msid_pairs-for-another",
    "assets-others-asset",
    "shared_meters-not-primary",
    "allocation_schedules-not-primary",
}


@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_rule_refuses(api, case):
    case.arrange()

    response = api(case.sender).post(f"/api/v1/{case.table.replace('_', '-')}/", case.rows)

    assert response.status_code == (403 if str(case) in FORBIDDEN else 400)
    faults = response.json()["faults"]
    assert [f for f in faults if f["column"] == case.column and case.says in f["message"]]
