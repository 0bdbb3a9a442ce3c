"""A cure is given in the words of where the user is."""

import ast
from pathlib import Path

import pytest

import registers.files
from registers.domain.faults import Refused
from registers.files import from_records
from registers.files.wording import for_the_api, options_in
from registers.pages.uploading.option_words import on_a_page


def messages() -> list[str]:
    """Each piece of text in the reader's source that names an option."""
    folder = Path(registers.files.__file__).parent
    trees = (ast.parse(path.read_text()) for path in folder.rglob("*.py"))
    texts = (n.value for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant))
    return [text for text in texts if isinstance(text, str) and options_in(text)]


def test_no_option_that_the_reader_names_reaches_a_page_or_the_api_as_a_flag():
    assert len(messages()) > 30
    for message in messages():
        assert not options_in(on_a_page(message).text), message
        assert not options_in(for_the_api(message)), message


@pytest.mark.parametrize(
    ("message", "page", "control"),
    [
        ("Read as UTC. Overrule with --clock local.", "Read as UTC.", "id_clock"),
        ("Say so with --clock utc.", "Say so by setting “Clock” to UTC.", "id_clock"),
        (
            "Say which with --dates dmy or --dates mdy.",
            "Say which under “Order of dates”.",
            "id_dates",
        ),
        ('Or give --map "A=effective_to".', "Or choose “Effective to” for it.", "columns"),
        (
            '"--dates" is odd. Give it with --meter.',
            '"--dates" is odd. Give it under “Meter”.',
            "id_meter",
        ),
    ],
)
def test_a_page_offers_the_control(message, page, control):
    worded = on_a_page(message)

    assert (worded.text, [id for id, _ in worded.controls]) == (page, [control])


def test_a_row_from_a_form_is_told_of_no_option():
    row = {
        "gsp_group": "_A",
        "settlement_date": "13/13/2026",
        "settlement_period": 1,
        "mwh": "1,234",
    }

    with pytest.raises(Refused) as refused:
        from_records("gsp_group_takes", [row], "form").frame()

    assert [f.message.rpartition(". ")[2] for f in refused.value.faults] == [
        "Correct it.",
        "Write it so that it can be read in only one way.",
    ]
