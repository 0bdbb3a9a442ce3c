import pytest

from tests.conformance.citations import cited


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("(Annex S-3 3.12.6-7)", {"3.12.6", "3.12.7"}),
        ("(Annex S-3 3.5.9 to 3.5.11,\n    3.7.5)", {"3.5.9", "3.5.10", "3.5.11", "3.7.5"}),
        ("Annex S-3 3.6.7(b)(ii) and 5.1.1C.", {"3.6.7", "5.1.1C"}),
        ("(Annex S-3 3.5.1; P344 BR3.2, BR10)", {"3.5.1", "BR3.2"}),
        ("P344 BR23.9 to BR24.1", {"BR23.9", "BR23.10", "BR24.1"}),
        ("On-Site Methodology Steps 0 and 1", {"Step 0", "Step 1"}),
        ("BSCP550 4.2.5.3", {"4.2", "4.2.5.3"}),
        ("Section T 4.3AA, 4.3C.1 to 4.3C.2", {"4.3AA", "4.3C.1", "4.3C.2"}),
        ("Annex S-3 3.5", set()),
    ],
)
def test_citations_are_read_as_people_write_them(text, numbers):
    assert {number for _, number in cited(text)} == numbers
