"""The template backend. It replaces U+0000 and lone surrogates from stored text, so a page can always be sent."""

from typing import Any

from django.template.backends.django import DjangoTemplates, Template
from django.utils.safestring import SafeString, mark_safe

from memoryui.lib.text import clean


class _CleanTemplate(Template):
    def render(self, context: Any = None, request: Any = None) -> SafeString:
        return mark_safe(clean(super().render(context, request)))


class Templates(DjangoTemplates):
    def get_template(self, template_name: str) -> Template:
        return _CleanTemplate(super().get_template(template_name).template, self)
