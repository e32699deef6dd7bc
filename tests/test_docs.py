import re
from pathlib import Path

import pytest

from xlrisk import limits
from xlrisk.workbook.templates import templates

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((path, anchor))
    assert broken == []


def test_the_shared_limits_are_stated():
    stated = set(re.findall(r"\d(?:[\d,]*\d)?", (ROOT / "docs/limits.md").read_text(encoding="utf-8")))
    shared = {name: value for name, value in vars(limits).items() if type(value) is int}
    assert [name for name, value in shared.items() if f"{value:,}" not in stated] == []


def test_every_template_is_among_the_workbooks():
    assert {path.stem for path in ROOT.glob("workbooks/*.xlsx")} == set(templates())
