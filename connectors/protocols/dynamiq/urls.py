"""Routes of the Dynamiq API."""

from django.urls import path, re_path

from connectors.protocols.base import NotServed
from connectors.protocols.dynamiq import api

ROOT = "dynamiq/v1/memories/"

urlpatterns = [
    path(ROOT, api.Memories.as_view(), name="dynamiq-memories"),
    path(ROOT + "<path:memory>/items/", api.Items.as_view(), name="dynamiq-items"),
    path(ROOT + "<path:memory>/", api.OneMemory.as_view(), name="dynamiq-memory"),
    re_path("^dynamiq/", NotServed.as_view(protocol="Dynamiq"), name="dynamiq-other"),
]
