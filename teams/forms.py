from django import forms

from memoryui.lib.forms import Form


class AccountForm(Form):
    name = forms.CharField(
        label="Your name", max_length=100, required=False, help_text="Shown beside your corrections."
    )
    email = forms.EmailField(label="E-mail address", widget=forms.EmailInput({"autocomplete": "username"}))
    password = forms.CharField(
        strip=False, widget=forms.PasswordInput({"autocomplete": "new-password"}), help_text="At least 8 characters."
    )


class SetupForm(AccountForm):
    team_name = forms.CharField(label="Team name", max_length=100, required=False)
