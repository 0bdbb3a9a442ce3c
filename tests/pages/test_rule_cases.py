"""Each register rule refuses a form and an upload alike, naming the field and the cure."""

import pytest
from django.test import Client

from registers.models.submissions import Submission
from registers.pages.common.catalogue import catalogue
from tests.support import market
from tests.support.pages import add, as_csv, text_of, upload
from tests.support.rule_cases import CASES, RuleCase

pytestmark = pytest.mark.usefixtures("standard_market")


def fits_the_form(case: RuleCase) -> bool:
    """Whether the rows differ only in the columns that the form has lines for."""
    entry = catalogue()[case.table]
    shared = [
        column.name for column in entry.typed_columns if column.name not in entry.line_columns
    ]
    distinct = {tuple(str(row.get(name)) for name in shared) for row in case.rows}
    # The form takes the Party from the login, so it cannot name another.
    names_another = case.sender and entry.owner and case.rows[0][entry.owner] != case.sender
    return len(distinct) == 1 and not names_another


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_rule_refuses_an_upload_and_a_form(db, client: Client, case: RuleCase):
    case.arrange()
    client.force_login(market.user(*filter(None, [case.sender])))
    before = Submission.objects.count()

    page = upload(client, case.table, as_csv(case.rows))

    faults = page.context["upload"].faults
    assert any(f.column == case.column and case.says in f.message for f in faults), faults
    assert case.says in text_of(page)

    if fits_the_form(case):
        errors = add(client, case.table, case.rows, confirm="").context["form"].errors
        beside = [
            text for name in errors if name.split("-")[0] == case.column for text in errors[name]
        ]
        at_the_top = (
            errors.get("__all__", []) if case.column == catalogue()[case.table].owner else []
        )
        assert any(case.says in text for text in [*beside, *at_the_top]), errors
    assert Submission.objects.count() == before
