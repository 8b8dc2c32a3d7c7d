"""Django's templates, with output that can always be sent: stored text may hold U+0000 or a lone surrogate."""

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
