import ast
import re

import pytest
import yaml
from support.manual import DOCS, PAGES, ROOT, prose, tables

import prism_ros


def links_in(page):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    for link in links_in(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_in(target), link


def test_the_readme_links_to_every_page():
    linked = {ROOT / link.partition("#")[0] for link in links_in(ROOT / "README.md")}
    assert set(DOCS.glob("*.md")) <= linked


def defined_in(path):
    """Return a file's functions and classes, and its methods with and without their class."""
    names = set()
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            methods = [inner.name for inner in node.body if isinstance(inner, ast.FunctionDef)]
            names |= {node.name, *methods, *(f"{node.name}.{method}" for method in methods)}
    return names


def test_the_code_and_tests_named_for_the_paper_exist():
    rows = [row for _, rows in tables(DOCS / "paper-to-code.md") for row in rows]
    assert rows
    for part, code, tests in rows:
        for folder, cell in ("prism_ros", code), ("test", tests):
            references = re.findall(r"`(?:(\S+)::)?([\w.]+)`", cell)
            assert len(references) == cell.count("`") / 2 > 0, part
            for file, name in references:
                path = ROOT / folder / (file or "protocol/test_paper_rules.py")
                assert name in defined_in(path), path


def test_the_citation_is_for_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == prism_ros.__version__
