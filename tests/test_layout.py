"""Rules of the layout that the import contracts in pyproject.toml cannot state."""

import ast
import re
from collections import Counter

import pytest
from places import ROOT

SOURCE = ROOT / "benders_nz"
MODULES = sorted(SOURCE.rglob("*.py"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def repeated(names):
    return [name for name, times in Counter(names).items() if times > 1]


def statements(path):
    return ast.parse(path.read_text(encoding="utf-8")).body


def test_no_two_files_or_classes_share_a_name():
    assert repeated(path.name for path in MODULES) == ["__init__.py"]
    assert repeated(node.name for path in MODULES for node in statements(path) if isinstance(node, ast.ClassDef)) == []


def test_an_init_file_only_lists_names():
    for path in SOURCE.rglob("__init__.py"):
        others = [ast.unparse(node) for node in statements(path)[1:] if not isinstance(node, ast.ImportFrom)]
        assert [text for text in others if not text.startswith("__all__ = [")] == [], path


def test_the_folders_of_tests_follow_the_source():
    for folder in {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}:
        assert (SOURCE / folder).is_dir() or (ROOT / folder).is_dir() or folder.name == "release", folder


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere_and_the_readme_leads_to_every_page(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), (target, anchor)
    assert page == PAGES[0] or f"({page.relative_to(ROOT)})" in PAGES[0].read_text(encoding="utf-8")
