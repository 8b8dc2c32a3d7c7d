"""Renders untrusted Markdown as safe HTML: no raw HTML, no images, and nothing that was written disappears."""

from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt

# Without "image", ![a](b) is a link. Link definitions and entities would hide or respell what was stored.
_parser = (
    MarkdownIt("commonmark", {"html": False, "maxNesting": 20})
    .enable(["table", "strikethrough"])
    .disable(["image", "reference", "entity", "lheading", "code"])
)


def render(text: str) -> SafeString:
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
