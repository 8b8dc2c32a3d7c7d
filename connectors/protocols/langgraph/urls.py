"""Routes of the LangGraph API, and of the pages that show a thread's checkpoints."""

from django.urls import path

from connectors.protocols.langgraph import views
from connectors.protocols.langgraph.api import saver, store
from sessions.urls import PAGE as SESSION
from spaces.urls import API as SPACE_API

API = SPACE_API + "langgraph/"

urlpatterns = [
    path(API + "checkpoints/", saver.Checkpoints.as_view(), name="api-checkpoints"),
    path(API + "checkpoints/search/", saver.Search.as_view(), name="api-checkpoint-search"),
    path(API + "checkpoints/deltas/", saver.Deltas.as_view(), name="api-checkpoint-deltas"),
    path(API + "writes/", saver.Writes.as_view(), name="api-checkpoint-writes"),
    path(API + "threads/prune/", saver.Prune.as_view(), name="api-prune-threads"),
    path(API + "threads/copy/", saver.Copy.as_view(), name="api-copy-thread"),
    path(API + "runs/delete/", saver.DeleteRuns.as_view(), name="api-delete-graph-runs"),
    path(API + "store/", store.Batch.as_view(), name="api-store"),
    path(SESSION + "checkpoints/", views.checkpoints, name="checkpoints"),
    path(SESSION + "checkpoints/state/", views.state, name="checkpoint-state"),
    path(SESSION + "checkpoints/fork/", views.fork, name="fork-checkpoint"),
]
