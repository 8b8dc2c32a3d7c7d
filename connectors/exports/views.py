"""Dashboard views that download a session's transcript or a space's archive."""

from django.http import StreamingHttpResponse

from connectors.exports import transcripts
from connectors.exports.archive.writer import archive_of
from memoryui.lib.errors import Invalid
from memoryui.lib.tables import attachment
from sessions.models import Session
from sessions.views.access import session_page
from spaces.decorators import SpaceRequest, space_page
from teams.models import Role
from teams.pages import POST


@session_page(Role.ADMIN)
def export_session(request: SpaceRequest, session: Session) -> StreamingHttpResponse:
    if (name := request.GET.get("format", "json")) not in transcripts.FORMATS:
        raise Invalid(f"The format is one of {', '.join(transcripts.FORMATS)}.")
    return transcripts.download(request.caller, session, name)


@space_page(Role.ADMIN, POST)
def export_space(request: SpaceRequest) -> StreamingHttpResponse:
    name = f"space-{str(request.space.id)[:8]}.zip"
    return attachment(name, "application/zip", archive_of(request.caller, request.space))
