"""URLs for replaying a reply, in the dashboard and the API."""

from django.urls import path

from sessions.urls import EVENT, EVENT_API
from workbench.replay import api, views

urlpatterns = [
    path(EVENT + "replay/", views.replay_panel, name="event-replay"),
    path(EVENT + "replay/ask/", views.ask_model, name="ask-replay"),
    path(EVENT + "replay/keep/", views.keep_answer, name="keep-replay"),
    path(EVENT_API + "replay/", api.Replay.as_view(), name="api-replay"),
]
