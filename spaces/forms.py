from typing import Any

from django import forms
from django.conf import settings

from memoryui.lib.forms import Form, Prose, unless_untouched
from memoryui.lib.text import clean
from spaces import llm, services
from spaces.models import Space


class SpaceSettingsForm(Form):
    """Fields named after the model's are filled from the space."""

    def __init__(self, data: Any, space: Space) -> None:
        self.space = space
        self.stored = {name: getattr(space, name) for name in self.base_fields if hasattr(space, name)}
        super().__init__(data, initial=self.stored)

    def changes(self) -> dict[str, Any]:
        changes = {name: self.cleaned_data[name] for name in self.stored}
        for name, field in self.fields.items():
            if name in changes and isinstance(field, forms.CharField):
                changes[name] = unless_untouched(changes[name], self.stored[name], stripped=field.strip)
        return changes


class SpaceForm(SpaceSettingsForm):
    name = forms.CharField(max_length=services.MAX_NAME_LENGTH, help_text="Unique within the team.")
    description = Prose(max_length=1000)

    def __init__(self, data: Any, space: Space) -> None:
        super().__init__(data, space)
        # A space made through the API may have no name, and need not get one.
        self.fields["name"].required = space._state.adding or space.name is not None


class LlmForm(SpaceSettingsForm):
    llm_model_name = forms.CharField(label="Model", max_length=200, required=False)
    llm_base_url = forms.CharField(
        label="Base URL",
        max_length=2083,
        required=False,
        help_text="Any OpenAI-compatible endpoint, such as https://api.openai.com/v1 or http://localhost:11434/v1.",
    )
    llm_api_key = forms.CharField(
        label="API key", max_length=4096, required=False, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )
    remove_key = forms.BooleanField(label="Remove the stored key", required=False)
    custom_instructions = Prose(
        rows=6, max_length=10_000, help_text="What to remember and what to leave out. Empty: the default prompt."
    )

    def __init__(self, data: Any, space: Space) -> None:
        super().__init__(data, space)
        if settings.LLM_MODEL:
            self.fields["llm_model_name"].widget.attrs["placeholder"] = f"Server default: {settings.LLM_MODEL}"
        if settings.LLM_BASE_URL:
            self.fields["llm_base_url"].widget.attrs["placeholder"] = "Server default"
        key = self.fields["llm_api_key"]
        if space.llm_encrypted_key:
            key.widget.attrs["placeholder"] = "A key is stored"
            key.help_text = "Leave empty to keep it. Changing the base URL drops it."
        else:
            key.help_text = "Stored encrypted and never shown again."
            del self.fields["remove_key"]

    def changes(self) -> dict[str, Any]:
        changes, key = super().changes(), self.cleaned_data["llm_api_key"]
        return {**changes, "llm_api_key": key or None} if key or self.cleaned_data.get("remove_key") else changes

    def endpoint(self) -> llm.Endpoint | None:
        """What saving this form would call."""
        changes = self.changes()
        if "llm_api_key" in changes:
            key = services.checked_key(changes["llm_api_key"] or "")
        else:
            key = (llm.stored_key(self.space) or "") if changes["llm_base_url"] == self.space.llm_base_url else ""
        return llm.endpoint(model=changes["llm_model_name"], base_url=changes["llm_base_url"], api_key=key)


class DeleteSpaceForm(Form):
    confirmation = forms.CharField(widget=forms.TextInput({"autocomplete": "off"}))

    def __init__(self, data: Any, space: Space) -> None:
        super().__init__(data)
        self.expected = " ".join(clean(space.name or str(space.id)[:8]).split())
        self.fields["confirmation"].label = f"Type {self.expected} to confirm"

    def clean_confirmation(self) -> str:
        if " ".join(self.cleaned_data["confirmation"].split()) != self.expected:
            raise forms.ValidationError("That does not match, so nothing was deleted.")
        return self.expected
