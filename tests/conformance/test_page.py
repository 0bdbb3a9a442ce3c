"""Run `python -m tests.conformance` to write the page again."""

import pytest

from tests.conformance import citations, page


@pytest.fixture(scope="module")
def found():
    return {"functions": citations.functions(), "tests": citations.tests()}


def test_every_paragraph_has_a_function_and_a_test(found):
    assert list(page.gaps(found)) == []


def test_the_page_lists_every_paragraph_and_names_only_what_still_cites_it(found):
    """A new function or test does not make the page untrue, so it need not be written again."""
    text = page.PAGE.read_text(encoding="utf-8")

    def still_citing(kind, paragraph):
        book, number = paragraph
        row = f"| {number} | {citations.BOOKS[book]['paragraphs'][number]} |"
        line = next((line for line in text.splitlines() if line.startswith(row)), "")
        named = [place for place in found[kind][paragraph] if page.link(place) in line]
        return sorted(set(named), key=lambda place: line.index(page.link(place)))

    assert text == page.render(still_citing)
