from django.urls import path

from connectors.exports import views as exports
from connectors.exports.api import SessionExport
from connectors.imports.views import imports, stores
from connectors.protocols import views
from sessions.urls import API as SESSION_API
from sessions.urls import PAGE as SESSION
from spaces.urls import PAGE

urlpatterns = [
    path(SESSION_API + "export/", SessionExport.as_view(), name="api-export-session"),
    path(PAGE + "connect/", views.page, name="connect"),
    path(PAGE + "connect/arrival/", views.arrival, name="connect-arrival"),
    path(PAGE + "import/", imports.upload, name="import"),
    path(PAGE + "import/<uuid:import_id>/", imports.import_report, name="import-report"),
    path(PAGE + "import/<uuid:import_id>/undo/", imports.undo, name="undo-import"),
    path(PAGE + "stores/new/", stores.connect, name="new-store"),
    path(PAGE + "stores/<uuid:store_id>/", stores.detail, name="store"),
    path(PAGE + "stores/<uuid:store_id>/edit/", stores.edit, name="edit-store"),
    path(PAGE + "export/", exports.export_space, name="export-space"),
    path(SESSION + "export/", exports.export_session, name="export-session"),
    path("teams/<uuid:team_id>/demo/", imports.demo, name="load-demo"),
]
