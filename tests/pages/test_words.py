"""Values, messages and the audit trail in the words of a page."""

from datetime import date

import pytest

from registers.pages.common.plain_words import plain
from registers.pages.common.words import show_named
from settlement_portal import audit_words
from settlement_portal.models import AuditEvent

SUMMER, SHORT_DAY = date(2026, 6, 17), date(2026, 3, 29)


@pytest.mark.parametrize(
    ("column", "value", "day", "written"),
    [
        ("gsp_group", "_C", None, "London (_C)"),
        ("kind", "missing_llf", None, "Missing LLF"),
        ("declaration_id", "my_site", None, "my_site"),
        ("settlement_period", 35, SUMMER, "35 (17:00)"),
        ("settlement_period", 35, SHORT_DAY, "35 (18:00)"),
        ("periods", "4 7", None, "4, 7"),
        ("periods", "4 47-48", SUMMER, "4 (01:30 to 02:00), 47-48 (23:00 to 24:00)"),
    ],
)
def test_a_value_is_written_as_its_column_needs(column, value, day, written):
    assert show_named(column, value, day=day) == written


def test_a_message_is_reworded_but_for_what_it_quotes():
    said = 'In _C, delivered_volumes has "import_msid" in bm_units.csv at 2026-06-17T09:00:00Z.'

    assert plain(said) == (
        'In London (_C), Delivered Volumes has "import_msid" in bm_units.csv at '
        "17 Jun 2026, 10:00 BST."
    )


@pytest.mark.parametrize(
    ("kind", "subject", "written", "chosen"),
    [
        ("action", "/registers/msid-pairs/13/amend/", "MSID Pairs 13, Amend", ""),
        ("action", "/admin/runs/8/cancel/", "Admin console, Runs 8, Cancel", ""),
        ("action", "/api/v1/readings/?dry_run=true", "API, Readings", "Dry run: true"),
        ("action", "accounts:issue", "Issuing an API token", ""),
        ("action", "account_change_password", "Change password", ""),
        ("command", "backup", "The backup command", ""),
        (
            "export",
            "/results/supplier-takes.csv?run=7&gsp_group=_C",
            "Results, Supplier takes, as CSV",
            "Run: 7; GSP Group: London (_C)",
        ),
    ],
)
def test_the_audit_trail_says_what_was_done(kind, subject, written, chosen):
    event = AuditEvent(kind=kind, subject=subject)

    assert (audit_words.subject_of(event), audit_words.choices_of(event)) == (written, chosen)
