"""Views for the health check, the API's docs page, and errors as JSON or HTML."""

import sys
from http import HTTPStatus

from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import DisallowedHost
from django.db import Error, InterfaceError, OperationalError, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.views.decorators.http import require_safe

from memoryui.lib.api.codecs import DATABASE_UNAVAILABLE, RETRY_SOON_HEADERS, error_response


def is_api(request: HttpRequest) -> bool:
    return request.path_info.startswith(("/api/", "/memmachine/", "/dynamiq/"))


def healthz(request: HttpRequest) -> HttpResponse:
    """Answer 200 if the database responds, and 503 if not."""
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return JsonResponse({"detail": DATABASE_UNAVAILABLE}, status=503, headers=RETRY_SOON_HEADERS)
    return JsonResponse({"status": "ok"})


@login_not_required
@require_safe
def api_docs(request: HttpRequest) -> HttpResponse:
    return render(request, "api_docs.html")


def error(request: HttpRequest, status: int, message: str, *, link: str = "") -> HttpResponse:
    """Return an error in the form that the caller can read: JSON, an htmx fragment or a whole page."""
    if is_api(request):
        return error_response(status, message)
    # Rendered without the request: the database or the session may be what failed.
    context = {"status": status, "title": HTTPStatus(status).phrase.capitalize(), "message": message, "link": link}
    if request.headers.get("HX-Request-Type") == "partial":
        # Shown beside the page, never in place of a draft.
        headers = {
            "HX-Retarget": "#problem",
            "HX-Reswap": "innerHTML",
            "HX-Push-Url": "false",
            "HX-Replace-Url": "false",
        }
        return HttpResponse(render_to_string("_problem.html", context), status=status, headers=headers)
    return HttpResponse(render_to_string("error.html", context), status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, DisallowedHost):
        return error(request, 400, "This server does not answer to that host name: see MEMORYUI_PUBLIC_URL.")
    return error(request, 400, "The request could not be read.")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error(request, 403, "You may not do that.")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error(request, 404, "There is nothing at this address.")


def database_unavailable(request: HttpRequest) -> HttpResponse:
    """Return the 503 for a database that cannot be reached."""
    response = error(request, 503, DATABASE_UNAVAILABLE)
    for name, value in RETRY_SOON_HEADERS.items():
        response[name] = value
    return response


def server_error(request: HttpRequest) -> HttpResponse:
    if isinstance(sys.exception(), OperationalError | InterfaceError):
        return database_unavailable(request)
    return error(request, 500, "Something went wrong on the server. Its log has the details.")


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return error(
        request, 403, "This form has expired or came from another site. Copy your text, reload, and try again."
    )
