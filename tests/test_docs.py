"""Whatever the manual points to exists."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("perception/**/*.md")]
SOURCE = r"`((?:carla_app|control|coordinator|maps|perception|scripts|tests)/[\w/.-]*)`"


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links():
    """Each local link, as (page, file, anchor)."""
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            yield page, (page.parent / file).resolve() if file else page, anchor


def test_every_link_and_anchor_resolves():
    broken = [
        f"{page.name}: {file.name}#{anchor}"
        for page, file, anchor in links()
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert not broken


def test_every_page_and_picture_is_linked():
    linked = {file for page, file, _ in links() if file != page}
    assert not {file.resolve() for file in ROOT.glob("docs/**/*.*")} - linked


def test_every_source_path_that_a_page_names_exists():
    named = {(page.name, path) for page in PAGES for path in re.findall(SOURCE, prose(page))}
    assert named
    assert not [(page, path) for page, path in named if not (ROOT / path).exists()]
