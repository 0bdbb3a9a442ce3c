"""Steps as text, for a Trading Dispute (Annex S-3 9.1.1)."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence

from calculations.explain.step_checks import Status, Verdict, verdict
from calculations.explain.steps import Step, Working, show

#: How many terms of each sum evidence lists, and how many steps it opens, nearest first.
EVIDENCE_TERMS, EVIDENCE_STEPS = 50, 200


def write_path(path: Sequence[int]) -> str:
    return ".".join(map(str, path))


def as_text(
    start: Sequence[int], top: Step, most_steps: int, origins: Callable[[Working], Iterable[str]]
) -> list[str]:
    """How the steps stood up to their checks, and then the step at `start` and those beneath it."""
    waiting = deque([(start, top)])
    opened: set[tuple[str, object]] = set()
    outcomes: Counter[Status] = Counter()
    lines: list[str] = []
    while waiting and len(opened) < most_steps:
        path, step = waiting.popleft()
        if (step.title, step.value) in opened:
            continue
        opened.add((step.title, step.value))
        working = step.open()
        found = verdict(step, working, 0, EVIDENCE_TERMS)
        outcomes[found.status] += 1
        listed = enumerate(working.listing(0, EVIDENCE_TERMS), 1)
        inputs = [(name, [*path, position], each) for position, (name, each) in listed]
        waiting += [(at, each) for _, at, each in inputs]
        lines += ["", f"{_heading(path, step)}{f' ({step.paragraph})' if step.paragraph else ''}"]
        lines += (f"  {line}" for line in (*_body(working, found, inputs), *origins(working)))
    if waiting:
        lines += ["", "Deeper steps are left out. Explain any step by its number to see them."]
    return [_summary(outcomes), *lines]


def _body(
    working: Working, found: Verdict, inputs: list[tuple[str, list[int], Step]]
) -> Iterator[str]:
    forms = dict.fromkeys([working.in_words(), working.in_numbers()])
    yield from (f"= {form}" for form in forms if form)
    if working.condition:
        yield f"since {working.condition_in_words()}"
    if found.status is not Status.AGREES:
        yield f"{'WARNING. ' if found.disagrees else ''}{found.message}"
    yield from (f"{name} {_heading(path, step)}" for name, path, step in inputs)
    if working.count > len(inputs):
        yield f"and {working.count - len(inputs):,} smaller terms"
    if working.note:
        yield working.note


def _summary(outcomes: Counter[Status]) -> str:
    wrong = outcomes[Status.DISAGREES]
    return (
        f"{'WARNING. ' if wrong else ''}Steps that agree with their inputs: "
        f"{outcomes[Status.AGREES]}. Steps that do not: {wrong}. "
        f"Not checked: {outcomes[Status.WITHHELD] + outcomes[Status.UNCHECKED]}."
    )


def _heading(path: Sequence[int], step: Step) -> str:
    number = f"[{write_path(path)}] " if path else ""
    return f"{number}{step.title}: {show(step.value)} {step.unit}".rstrip()
