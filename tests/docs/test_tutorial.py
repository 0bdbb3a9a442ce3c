import re
import shlex
from pathlib import Path

from tests.support.commands import ROOT, Installation


def steps():
    """Each command in the tutorial's console blocks, with the lines that it is shown to print."""
    text = (ROOT / "docs/tutorial.md").read_text()
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for step in block.split("$ ")[1:]:
            command, *shown = step.splitlines()
            yield shlex.split(command), shown


def test_the_tutorial_does_what_it_says(tmp_path):
    printed = {}
    with Installation(tmp_path / "home") as installation:
        for (program, *words), shown in steps():
            words = [re.sub(r"^results", str(tmp_path / "results"), word) for word in words]
            if program == "head":
                lines = Path(words[1]).read_text().splitlines()[: -int(words[0])]
            else:
                lines = printed[words[0]] = installation.run(*words).stdout.splitlines()
            assert set(shown) <= set(lines)

    assert list(printed) == ["check", "load", "run", "export", "verify"]
    assert "have the same bytes" in printed["verify"][0]


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            if not linked.exists() or (anchor and anchor not in anchors(linked)):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
