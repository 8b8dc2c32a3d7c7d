"""URL routes for erasure, a participant's export and redaction, in the API and the dashboard."""

from django.urls import path

from privacy import api
from privacy.views import erasure, redaction
from spaces.urls import API, PAGE

urlpatterns = [
    path(API + "erase/", api.Erase.as_view(), name="api-erase"),
    path(API + "erase/export/", api.Export.as_view(), name="api-export-participant"),
    path(API + "erasures/<str:erasure_id>/", api.ErasureDetail.as_view(), name="api-erasure"),
    path(API + "redact/", api.Redact.as_view(), name="api-redact"),
    path(PAGE + "privacy/", erasure.privacy, name="privacy"),
    path(PAGE + "erase/", erasure.erase, name="erase"),
    path(PAGE + "erase/export/", erasure.export_participant, name="export-participant"),
    path(PAGE + "erasures/<uuid:erasure_id>/", erasure.receipt, name="erasure"),
    path(PAGE + "redact/", redaction.redact, name="redact"),
]
