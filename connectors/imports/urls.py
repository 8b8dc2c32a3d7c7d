"""Routes of the pages for imports, connected stores and the demo."""

from django.urls import path

from connectors.imports.views import imports, stores
from spaces.urls import PAGE

urlpatterns = [
    path(PAGE + "import/", imports.upload, name="import"),
    path(PAGE + "import/<uuid:import_id>/", imports.import_report, name="import-report"),
    path(PAGE + "import/<uuid:import_id>/undo/", imports.undo, name="undo-import"),
    path(PAGE + "stores/new/", stores.connect, name="new-store"),
    path(PAGE + "stores/<uuid:store_id>/", stores.detail, name="store"),
    path(PAGE + "stores/<uuid:store_id>/edit/", stores.edit, name="edit-store"),
    path("teams/<uuid:team_id>/demo/", imports.demo, name="load-demo"),
]
