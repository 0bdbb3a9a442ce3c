"""Which functions and tests cite which paragraphs, read from the source without importing it."""

import ast
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("calculations", "registers", "settlement_portal")
BOOKS = tomllib.loads(Path(__file__).with_name("paragraphs.toml").read_text(encoding="utf-8"))

NUMBER = r"(?:BR|Steps? )?\d+[A-Z]{0,2}(?:\.\d+[A-Z]{0,2})*\b(?:\([a-z]+\))*"
JOIN = r"(?:,? and |, | to |-)"
CITATION = re.compile(rf"({'|'.join(BOOKS)}),? ({NUMBER}(?:{JOIN}{NUMBER})*)")

#: A rule book and one of the paragraphs listed for it.
Paragraph = tuple[str, str]


class Place(NamedTuple):
    path: str
    name: str


def position(number: str) -> tuple[tuple[int, str], ...]:
    """A paragraph's number as something to sort by: 5.1.1C comes between 5.1.1 and 5.1.2."""
    return tuple((int(n), letters) for n, letters in re.findall(r"(\d+)([A-Z]*)", number))


def spans(numbers: str) -> Iterator[tuple[tuple, tuple]]:
    """The first and last position of each item in a list such as "3.5.1, 3.5.8-10 and 3.7.5"."""
    for item in re.split(r",? and |, ", numbers):
        ends = [position(end) for end in re.split(" to |-", item)]
        first, last = ends[0], ends[-1]
        yield first, (first[:-1] + last if "-" in item and len(last) == 1 else last)


def cited(text: str) -> set[Paragraph]:
    """The listed paragraphs that a text cites, or cites a part of. A whole section is too vague."""
    return {
        (book, number)
        for book, numbers in CITATION.findall(" ".join(text.split()))
        for first, last in spans(numbers)
        for number in BOOKS[book]["paragraphs"]
        if first[: len(position(number))] <= position(number) <= last
    }


def definitions(*folders: str) -> Iterator[tuple[Place, ast.FunctionDef | ast.ClassDef]]:
    for path in sorted(path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                yield Place(path.relative_to(ROOT).as_posix(), node.name), node


def functions() -> dict[Paragraph, list[Place]]:
    found = defaultdict(list)
    for place, node in definitions(*PACKAGES):
        for paragraph in cited(ast.get_docstring(node) or ""):
            found[paragraph].append(place)
    return found


def tests() -> dict[Paragraph, list[Place]]:
    """A mark counts wherever it stands among a test's decorators, even on one of its parameters."""
    found = defaultdict(list)
    for place, node in definitions("tests"):
        marks = [
            ast.unparse(call)
            for decorator in node.decorator_list
            for call in ast.walk(decorator)
            if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("mark.paragraph")
        ]
        for paragraph in cited(" ".join(marks)):
            found[paragraph].append(place)
    return found
