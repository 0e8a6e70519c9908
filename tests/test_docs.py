import re
from pathlib import Path

from docs.generate import files

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md")]


def test_what_is_generated_is_current():
    stale = [path.name for path, text in files().items() if path.read_text("utf-8") != text]
    assert stale == [], "run python docs/generate.py"


def test_every_link_and_every_page_that_a_message_names_exists():
    links = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    sources = [path for tree in ("shared", "services") for path in (ROOT / tree).rglob("*.py")]
    named = [
        ROOT / page for path in sources for page in re.findall(r"docs/[\w-]+\.md", path.read_text("utf-8"))
    ]
    assert links and named and [path for path in links + named if not path.exists()] == []


def test_every_test_that_the_failure_table_names_exists():
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs/delivery.md").read_text("utf-8"))
    assert len(named) > 10 and [name for name in named if f"def {name}" not in tests] == []


def test_every_link_to_a_section_finds_its_heading():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [
        (page.parent / file if file else page, anchor)
        for page in PAGES
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text("utf-8"))
    ]
    broken = {f"{page.name}#{anchor}" for page, anchor in links if anchor not in anchors(page)}
    assert links and broken == set()
