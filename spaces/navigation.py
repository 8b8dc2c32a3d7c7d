"""The dashboard's map: the pages of a space and of a team, from which the sidebar, the tabs and the palette are made.

Pages are named by their URL names, so this module imports none of the apps that serve them. A view that is not listed
here sets `section` in its context to the name of the page that it belongs under.
"""

from dataclasses import dataclass
from uuid import UUID

from memoryui.lib.urls import url_for
from teams.models import Role


@dataclass(frozen=True)
class Page:
    """A page that people open by its name. The palette also finds it by its `keywords`."""

    name: str
    label: str
    keywords: str = ""
    need: Role = Role.VIEWER


@dataclass(frozen=True)
class Section:
    """One entry of the sidebar. If it has several pages, they are its tabs. `symbol` names its icon."""

    label: str
    symbol: str
    pages: tuple[Page, ...]


@dataclass(frozen=True)
class Link:
    """A link in the sidebar or among the tabs. `name` is the URL name of the page that it opens."""

    name: str
    label: str
    symbol: str
    url: str
    is_current: bool


def _single(symbol: str, page: Page) -> Section:
    return Section(page.label, symbol, (page,))


SPACE = (
    _single("layout-dashboard", Page("overview", "Overview", "activity statistics")),
    Section(
        "Inbox",
        "inbox",
        (
            Page("inbox", "Inbox", "review checks findings conflicts approve"),
            Page("flags", "All flags", "comments resolved"),
        ),
    ),
    Section(
        "Sessions",
        "messages-square",
        (
            Page("sessions", "Sessions", "conversations transcripts"),
            Page("trash", "Trash", "deleted restore purge", Role.ADMIN),
        ),
    ),
    _single("user", Page("participants", "Participants", "people users customers profiles")),
    Section(
        "Memories",
        "brain",
        (
            Page("memories", "Memories", "facts"),
            Page("runs", "Extraction runs", "summaries jobs"),
        ),
    ),
    Section(
        "Search",
        "search",
        (
            Page("search", "Search"),
            Page("playground", "Playground", "recall context prompt"),
            Page("recalls", "Recall log", "given to agents"),
        ),
    ),
    Section(
        "Corrections",
        "pencil",
        (
            Page("corrections", "Corrections", "edits history"),
            Page("replace", "Find and replace", "", Role.EDITOR),
            Page("privacy", "Privacy", "erase redact gdpr forget", Role.ADMIN),
        ),
    ),
    Section(
        "Connect and import",
        "plug",
        (
            Page("connect", "Connect an agent", "client snippet"),
            Page("import", "Import", "upload file store", Role.EDITOR),
        ),
    ),
    Section(
        "Settings",
        "settings",
        (
            Page("space-settings", "General", "name export archive delete space", Role.ADMIN),
            Page("space-llm", "LLM", "model provider", Role.ADMIN),
            Page("memory-settings", "Memory", "extraction approval", Role.ADMIN),
            Page("recall-settings", "Recall", "embedder search", Role.ADMIN),
            Page("space-lifecycle", "Lifecycle", "retention expiry rules"),
            Page("space-access", "Access", "restricted roles", Role.ADMIN),
        ),
    ),
)

TEAM = (
    _single("layers", Page("spaces", "Spaces")),
    _single("users", Page("members", "Members", "invite people roles")),
    _single("bot", Page("service-accounts", "Service accounts", "agents machine users", Role.ADMIN)),
    _single("key-round", Page("keys", "API keys", "tokens", Role.ADMIN)),
    _single("scroll-text", Page("audit", "Audit log", "", Role.ADMIN)),
    _single("chart-column", Page("usage", "Usage", "storage tokens", Role.ADMIN)),
    _single("shield-check", Page("sign-in-policy", "Sign-in policy", "second factor 2fa sso", Role.OWNER)),
    _single("settings", Page("team-settings", "Team settings", "", Role.ADMIN)),
)


def open_to(sections: tuple[Section, ...], role: int) -> list[Section]:
    """Return the sections with only the pages that a role may open, and leave out those that then have none."""
    narrowed = []
    for section in sections:
        pages = tuple(page for page in section.pages if role >= page.need)
        if pages:
            narrowed.append(Section(section.label, section.symbol, pages))
    return narrowed


def _holds(section: Section, name: str) -> bool:
    return any(page.name == name for page in section.pages)


def sidebar_links(sections: list[Section], owner_id: UUID, current: str) -> list[Link]:
    """Return a link to each section's first page. `owner_id` is the id of the space or the team."""
    links = []
    for section in sections:
        first = section.pages[0].name
        url = url_for(first, owner_id)
        links.append(Link(first, section.label, section.symbol, url, _holds(section, current)))
    return links


def tab_links(sections: list[Section], owner_id: UUID, current: str) -> list[Link]:
    """Return the tabs of the section that holds the page `current`. A page that stands alone has none."""
    section = next((each for each in sections if _holds(each, current)), None)
    if section is None or len(section.pages) == 1:
        return []
    return [
        Link(page.name, page.label, section.symbol, url_for(page.name, owner_id), page.name == current)
        for page in section.pages
    ]
