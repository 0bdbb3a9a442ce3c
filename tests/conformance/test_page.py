"""Run `python -m tests.conformance` to write the page again."""

import re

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
        lines = text.replace(" (differs) |", " |").splitlines()
        line = next((line for line in lines if line.startswith(row)), "")
        named = [place for place in found[kind][paragraph] if page.link(place) in line]
        return sorted(set(named), key=lambda place: line.index(page.link(place)))

    assert text == page.render(still_citing)


#: How many numbered parts each of P344's requirements has, from BR1 on.
P344_PARTS = (
    9,
    8,
    3,
    3,
    8,
    3,
    5,
    4,
    7,
    2,
    3,
    1,
    6,
    1,
    2,
    3,
    3,
    4,
    1,
    1,
    4,
    6,
    10,
    13,
    9,
    2,
    6,
    2,
    1,
    2,
)


def test_each_part_of_p344_is_built_or_said_not_to_be():
    book = citations.BOOKS["P344"]
    listed = " ".join([*book["paragraphs"], *book["not_built"], *book["duties"]])
    parts = [f"BR{n}.{part}" for n, last in enumerate(P344_PARTS, 1) for part in range(1, last + 1)]
    assert sorted(re.findall(r"BR[\d.]+", listed)) == sorted(parts)
    assert set(re.findall(r"BR[\d.]+", " ".join(book["differences"]))) <= set(book["paragraphs"])
