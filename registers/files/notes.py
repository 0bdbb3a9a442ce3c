"""What was assumed or passed over in reading a file, to tell the user."""

from collections import Counter


class Notes:
    """Writes each note once to `lines`, which is the batch's own list."""

    def __init__(self, *lines: str) -> None:
        self.lines = list(lines)
        self._counts: Counter[str] = Counter()

    def add(self, line: str) -> None:
        if line not in self.lines:
            self.lines.append(line)

    def count(self, what: str, number: int) -> None:
        """Add to a running total, which `flush` reports."""
        if number:
            self._counts[what] += number

    def restart(self) -> None:
        """Forget the running totals, before the rows are read again."""
        self._counts.clear()

    def flush(self) -> None:
        for what, number in self._counts.items():
            self.add(f"{what}: {number:,}.")
