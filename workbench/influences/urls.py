"""URLs for what a reply came from, and for what a memory led to."""

from django.urls import path

from memories.urls import MEMORY
from sessions.urls import EVENT, EVENT_API
from workbench.influences import api, views

urlpatterns = [
    path(EVENT + "why/", views.why, name="event-why"),
    path(MEMORY + "follow-up/", views.memory_follow_up, name="memory-follow-up"),
    path(MEMORY + "correct-source/", views.correct_source, name="correct-source"),
    path(EVENT_API + "influences/", api.Influences.as_view(), name="api-influences"),
]
