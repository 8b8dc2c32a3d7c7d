"""URLs for the search and context API, the search pages, the playground and the recall log."""

from django.urls import path

from memories.urls import MEMORY
from recall import api
from recall.views import log, playground, search, settings
from sessions.urls import API as SESSION_API
from spaces.urls import API, PAGE

urlpatterns = [
    path(API + "search/", api.Search.as_view(), name="api-search"),
    path(SESSION_API + "context/", api.Context.as_view(), name="api-context"),
    path("search/", search.search_everywhere, name="search-everywhere"),
    path(PAGE + "search/", search.search_space, name="search"),
    path(PAGE + "search/progress/", settings.progress, name="index-progress"),
    path(PAGE + "settings/recall/", settings.recall_settings, name="recall-settings"),
    path(PAGE + "playground/", playground.playground, name="playground"),
    path(PAGE + "recalls/", log.recall_list, name="recalls"),
    path(PAGE + "recalls/<int:recall_id>/", log.recall_detail, name="recall"),
    path(MEMORY + "recalls/", log.memory_recalls, name="memory-recalls"),
]
