"""Applies migrations as Django does, in a fraction of the time.

After each operation Django builds the changed model's class anew, and those of all models that are related to it. Here
nearly every model is related to a space, so that is most of the work of migrating. Most operations read nothing but
their own model and the keys that it points to, and for them it is enough to build that one class.
"""

from django.contrib.postgres.operations import CreateExtension
from django.db import migrations
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.operations.base import Operation
from django.db.migrations.state import ProjectState

_NEED_NO_OTHER_MODEL = (
    CreateExtension,
    migrations.AddConstraint,
    migrations.AddField,
    migrations.AddIndex,
    migrations.AlterUniqueTogether,
    migrations.CreateModel,
    migrations.RemoveField,
    migrations.RemoveIndex,
    migrations.RunPython,  # It builds all models for itself, if the state is marked as delayed.
    migrations.RunSQL,
)


def _needs_related_models(operation: Operation) -> bool:
    if isinstance(operation, migrations.AlterField):
        return operation.field.is_relation or operation.field.unique  # A foreign key may point to a unique field.
    return type(operation) not in _NEED_NO_OTHER_MODEL


class OneModelAtATime(ProjectState):
    """A project state that builds only the model that has changed."""

    def reload_model(self, app_label: str, model_name: str, delay: bool = False) -> None:
        if "apps" not in vars(self):  # No class has been built yet.
            return
        self.is_delayed = True  # Django's mark for a state in which some classes are out of date.
        changed = self.models[app_label, model_name]
        link_models = [f"{model_name}_{name}".lower() for name, field in changed.fields.items() if field.many_to_many]
        with self.apps.bulk_update():
            for name in (model_name, *link_models):
                self.apps.unregister_model(app_label, name)
        self.apps.render_multiple([changed])


class Executor(MigrationExecutor):
    """Django's executor. A migration that may need related models gets Django's own state, with all of them fresh."""

    def apply_migration(
        self, state: ProjectState, migration: migrations.Migration, fake: bool = False, fake_initial: bool = False
    ) -> ProjectState:
        before: ProjectState
        if any(map(_needs_related_models, migration.operations)):
            state.clear_delayed_apps_cache()
            before = ProjectState(state.models, state.real_apps)
        else:
            before = OneModelAtATime(state.models, state.real_apps)
            before.is_delayed = state.is_delayed
        before.apps = state.apps
        return super().apply_migration(before, migration, fake, fake_initial)
