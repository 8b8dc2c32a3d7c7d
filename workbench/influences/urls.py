"""URLs for what a reply came from, and for what a memory led to."""

from django.urls import path

from sessions.urls import EVENT, EVENT_API
from workbench.influences import api, views

urlpatterns = [
    path(EVENT + "why/", views.why, name="event-why"),
    path(EVENT_API + "influences/", api.Influences.as_view(), name="api-influences"),
]
