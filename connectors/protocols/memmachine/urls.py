"""Routes of the MemMachine API."""

from django.urls import path, re_path

from connectors.protocols.memmachine.api import base, features, memories, projects

ROUTES = {
    "health": projects.Health.as_view(),
    "metrics": projects.Metrics.as_view(),
    "projects": projects.Create.as_view(),
    "projects/get": projects.Get.as_view(),
    "projects/list": projects.List.as_view(),
    "projects/delete": projects.Delete.as_view(),
    "projects/episode_count/get": projects.Count.as_view(),
    "memory/episodic/config": projects.SetSwitches.as_view(),
    "memory/episodic/config/get": projects.ReadSwitches.as_view(),
    "memory/episodic/short_term/config": projects.SetSwitches.as_view(term="short_term"),
    "memory/episodic/short_term/config/get": projects.ReadSwitches.as_view(term="short_term"),
    "memory/episodic/long_term/config": projects.SetSwitches.as_view(term="long_term"),
    "memory/episodic/long_term/config/get": projects.ReadSwitches.as_view(term="long_term"),
    "memories": memories.Add.as_view(),
    "memories/search": memories.Search.as_view(),
    "memories/list": memories.List.as_view(),
    "memories/episodic/delete": memories.DeleteEpisodes.as_view(),
    "memories/semantic/delete": features.Delete.as_view(),
    "memories/semantic/feature": features.Add.as_view(),
    "memories/semantic/feature/get": features.Get.as_view(),
    "memories/semantic/feature/update": features.Update.as_view(),
    "memories/semantic/set_id/get": features.SetId.as_view(),
    "memories/semantic/set_id/list": features.SetIds.as_view(),
}

urlpatterns = [
    *(path(f"memmachine/api/v2/{route}/", view, name=f"memmachine-{route}") for route, view in ROUTES.items()),
    re_path("^memmachine/", base.NotServed.as_view(), name="memmachine-other"),
]
