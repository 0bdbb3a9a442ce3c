"""The conformance page as Markdown, and what is missing from it."""

from collections.abc import Callable, Iterator

from tests.conformance.citations import BOOKS, ROOT, Paragraph, Place, cited

PAGE = ROOT / "docs" / "conformance.md"
Citations = dict[Paragraph, list[Place]]
#: How many functions, and how many tests, the page names for one paragraph.
SHOWN = 2

INTRODUCTION = """\
# Conformance

Each paragraph of the four rule books that asks for a calculation or a validation, with functions
that carry it out and tests that show it. Where a paragraph is garbled or silent,
[Interpretations of the Code](interpretations.md) says what we take it to mean. P344 is listed by
its numbered parts, and Section T by the paragraphs that later modifications have added to it. One
marked "differs" is not met as written, and the table after says how.

`python -m tests.conformance` writes this page from the citations in docstrings, the tests'
`paragraph` marks and the list in `tests/conformance/paragraphs.toml`. The tests fail if a paragraph
loses its function or its test, or if this page names one that no longer cites it.
"""
OTHER_KINDS = {
    "differences": "Where we differ",
    "not_built": "Not built",
    "restated": "Paragraphs that add no arithmetic of their own",
    "outputs": "Paragraphs that say who is given a figure",
    "duties": "Duties of people and of other systems",
}


def link(place: Place) -> str:
    return f"[`{place.name}`](../{place.path})"


def most_specific(citations: Citations, paragraph: Paragraph) -> list[Place]:
    """The rules before the code that calls them, then whatever cites the fewest paragraphs."""

    def rank(place: Place) -> tuple[bool, bool, int]:
        incidental = place.name.startswith("_") or place.path.endswith("/checks.py")
        breadth = sum(place in places for places in citations.values())
        return incidental, "/rules/" not in place.path, breadth

    return sorted(citations.get(paragraph, []), key=rank)[:SHOWN]


def render(shown: Callable[[str, Paragraph], list[Place]]) -> str:
    """The page, given the "functions" or "tests" to name for each paragraph."""
    lines = [INTRODUCTION]
    for book, contents in BOOKS.items():
        lines += [f"## {contents['title']}\n", "| Paragraph | Asks for | Function | Test |"]
        lines.append("|---|---|---|---|")
        differing = cited(" ".join(f"{book} {each}." for each in contents.get("differences", ())))
        for number, subject in contents["paragraphs"].items():
            mark = " (differs)" * ((book, number) in differing)
            code, proof = (
                "<br>".join(map(link, shown(kind, (book, number)))) or "**None**"
                for kind in ("functions", "tests")
            )
            lines.append(f"| {number}{mark} | {subject} | {code} | {proof} |")
        for kind, heading in OTHER_KINDS.items():
            if kind in contents:
                lines += [f"\n### {heading}\n", "| Paragraphs | Subject |", "|---|---|"]
                lines += [f"| {numbers} | {what} |" for numbers, what in contents[kind].items()]
        lines.append("")
    return "\n".join(lines)


def gaps(found: dict[str, Citations]) -> Iterator[str]:
    for book, contents in BOOKS.items():
        for number, subject in contents["paragraphs"].items():
            if lacking := [kind for kind, cites in found.items() if not cites.get((book, number))]:
                yield f"{book} {number} ({subject}): no {' or '.join(lacking)}"
