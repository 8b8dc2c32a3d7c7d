"""Routes of the Connect page, which shows how each protocol's client is set up."""

from django.urls import path

from connectors.protocols import views
from spaces.urls import PAGE

urlpatterns = [
    path(PAGE + "connect/", views.page, name="connect"),
    path(PAGE + "connect/arrival/", views.arrival, name="connect-arrival"),
]
