from django.urls import path

from connectors import views
from spaces.urls import PAGE

urlpatterns = [
    path(PAGE + "import/", views.upload, name="import"),
    path(PAGE + "import/<uuid:import_id>/", views.import_report, name="import-report"),
    path("teams/<uuid:team_id>/demo/", views.demo, name="load-demo"),
]
