"""The template backend, and the loader of the project's own templates."""

import re
from typing import Any

from django.template import Origin
from django.template.backends.django import DjangoTemplates, Template
from django.template.loaders import filesystem
from django.utils.safestring import SafeString, mark_safe

from memoryui.lib.text import clean

_INDENT = re.compile(r"(<(pre|textarea)\b.*?</\2>)|^ +", re.DOTALL | re.MULTILINE)


class UnindentingLoader(filesystem.Loader):
    """Drops the indentation of HTML templates, a third of a page's bytes. That inside `pre` and `textarea` stays."""

    def get_contents(self, origin: Origin) -> str:
        source = super().get_contents(origin)
        return _INDENT.sub(r"\1", source) if origin.name.endswith(".html") else source


class _CleanTemplate(Template):
    def render(self, context: Any = None, request: Any = None) -> SafeString:
        return mark_safe(clean(super().render(context, request)))


class Templates(DjangoTemplates):
    """Replaces U+0000 and lone surrogates from stored text, so that a page can always be sent."""

    def get_template(self, template_name: str) -> Template:
        return _CleanTemplate(super().get_template(template_name).template, self)
