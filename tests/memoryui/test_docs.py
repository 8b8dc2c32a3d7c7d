"""The manual agrees with the product, as far as a program can tell."""

import re

from tests.support.server import REPOSITORY

DOCS = REPOSITORY / "docs"
PAGES = [REPOSITORY / "README.md", REPOSITORY / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """Gives the file and the anchor of each link that stays in the repository."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{page.name}: {target.name}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    listed = {target for target, _ in links(index)}
    assert set(DOCS.glob("*.md")) - listed == {index}


def test_the_page_on_configuration_names_the_variables_that_the_settings_read():
    page = (DOCS / "configuration.md").read_text()
    modules = [
        path for part in ("settings", "lib", "runtime") for path in (REPOSITORY / "memoryui" / part).glob("*.py")
    ]
    source = "".join(module.read_text() for module in modules)
    assert set(re.findall(r"`(MEMORYUI_\w+)`", page)) == set(re.findall(r'"(MEMORYUI_\w+)"', source))
