from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView
from rest_framework.negotiation import DefaultContentNegotiation

from memoryui import views

schema = SpectacularAPIView.as_view(authentication_classes=[], content_negotiation_class=DefaultContentNegotiation)

urlpatterns = [
    path("api/schema/", schema, name="api-schema"),
    path("api/docs/", views.api_docs, name="api-docs"),
    path("", include("teams.urls")),
    path("", include("spaces.urls")),
    path("", include("sessions.urls")),
    path("", include("connectors.urls")),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = views.not_found
handler500 = views.server_error
