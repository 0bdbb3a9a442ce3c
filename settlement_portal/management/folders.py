"""The files that a command's paths stand for."""

from collections import Counter
from pathlib import Path


def files_in(paths: list[Path]) -> dict[Path, str]:
    """Each file once, with the name to call it by: its own, unless another file shares that."""
    found: dict[Path, Path] = {}
    for path in paths:
        for file in sorted(filter(_is_visible_file, path.iterdir())) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    names = Counter(file.name for file in found.values())
    return {file: file.name if names[file.name] == 1 else str(file) for file in found.values()}


def _is_visible_file(path: Path) -> bool:
    return not path.is_dir() and not path.name.startswith((".", "~$"))  # Excel's lock files
