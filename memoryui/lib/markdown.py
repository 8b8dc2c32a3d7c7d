"""Renders untrusted Markdown as safe HTML: no raw HTML, no images, and nothing that was written disappears."""

import re

from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt
from markdown_it.common.utils import escapeHtml

# Without "image", ![a](b) is a link. Link definitions and entities would hide or respell what was stored.
_parser = (
    MarkdownIt("commonmark", {"html": False, "maxNesting": 20})
    .enable(["table", "strikethrough"])
    .disable(["image", "reference", "entity", "lheading", "code"])
)
# A line that starts with a letter opens no list, heading, quote or table, and these characters start all inline markup.
_PLAIN_LINE = re.compile(r"[^\W\d_][^\\`*_~\[<\r\x00]*(?<!\s)")


def render(text: str) -> SafeString:
    """Return a text as HTML. Most messages have no markup, and are spared the parser."""
    paragraphs = text.split("\n\n")
    if all(_PLAIN_LINE.fullmatch(line) for paragraph in paragraphs for line in paragraph.split("\n")):
        return SafeString("".join(f'<p dir="auto">{escapeHtml(paragraph)}</p>\n' for paragraph in paragraphs))
    return render_with_parser(text)


def render_with_parser(text: str) -> SafeString:
    tokens = _parser.parse(text)
    if any(token.level >= 19 for token in tokens):  # The parser drops what lies deeper.
        return mark_safe(f"<p>{escape(text)}</p>")
    for token in tokens:
        if token.type in ("heading_open", "heading_close"):
            # A message's headings are not part of the page's outline.
            token.tag = "p"
            token.attrs = {"class": "heading"} if token.nesting == 1 else {}
        elif token.type == "paragraph_open":
            token.attrSet("dir", "auto")
        elif alignment := token.attrs.pop("style", None):  # The Content-Security-Policy forbids inline styles.
            token.attrSet("class", str(alignment).replace("text-align:", "align-"))
        for child in token.children or ():
            if child.type == "link_open":
                child.attrs |= {"rel": "noopener noreferrer nofollow", "target": "_blank"}
    return mark_safe(_parser.renderer.render(tokens, _parser.options, {}).replace("<br />\n", "\n"))
