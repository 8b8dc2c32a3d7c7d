"""The hooks by which higher apps react to a space's changes, purge its data and report its status."""

from typing import Any

from memoryui.lib.hooks import Hook
from spaces.models import Space

# A space's settings were saved. The set names the fields that changed.
space_changed: Hook[[Space, set[str]], None] = Hook()

# Remove one batch of a deleted space's data, and return whether any is left.
purge_batch: Hook[[Space], bool] = Hook()

# Counts for `GET status/`, by their names on the wire. Equal names are added up.
status_counts: Hook[[Space], dict[str, Any]] = Hook()
