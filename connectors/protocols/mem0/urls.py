"""Routes of the mem0 API, which stand under a space's URL."""

from django.urls import re_path

from connectors.protocols.mem0.api import base, project, reading, writing

# A `host` with a final slash makes the async client send two.
_SPACE = "^api/v2/memory/(?P<space_id>[^/]+)//?"
_MEMORY = "v1/memories/(?P<memory_id>[^/]+)/"

urlpatterns = [
    re_path(_SPACE + route, view.as_view(), name=f"mem0-{name}")
    for route, view, name in (
        ("v1/ping/$", project.Ping, "ping"),
        ("v1/memories/$", writing.Memories, "memories"),
        ("v3/memories/add/$", writing.Add, "add"),
        ("v(?P<generation>[23])/memories/$", reading.Listing, "list"),
        ("v(?P<generation>[123])/memories/search/$", reading.Search, "search"),
        (_MEMORY + "$", writing.OneMemory, "memory"),
        (_MEMORY + "history/$", writing.History, "history"),
        ("v1/batch/$", writing.Batch, "batch"),
        ("v1/feedback/$", writing.Feedback, "feedback"),
        ("v1/entities/$", project.Entities, "entities"),
        ("v2/entities/(?P<kind>[^/]+)/(?P<name>.+)/$", project.Entity, "entity"),
        ("v1/event/(?P<job_id>[^/]+)/$", project.JobStatus, "job"),
        ("api/v1/orgs/organizations/(?P<org_id>[^/]+)/projects/(?P<project_id>[^/]+)/$", project.Project, "project"),
        ("(?:api/)?v[123]/", base.NotServed, "other"),
    )
]
