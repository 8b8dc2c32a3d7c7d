from django import forms

from connectors.files.importer import MAX_PARTICIPANT
from memoryui.lib.forms import Form


class ImportForm(Form):
    file = forms.FileField()
    participant = forms.CharField(
        max_length=MAX_PARTICIPANT,
        required=False,
        empty_value=None,
        help_text="Optional. If the file names nobody and all of it is one person's, their id. "
        "Otherwise each conversation gets a participant of its own.",
    )
    encoding = forms.CharField(
        max_length=40,
        required=False,
        empty_value=None,
        help_text="Optional. Only for a file that is not in Unicode, such as windows-1252.",
    )
