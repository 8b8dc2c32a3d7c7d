from collections.abc import Callable
from datetime import datetime
from typing import Any
from uuid import UUID

from memoryui.lib.hooks import Hook
from spaces.models import Space

# Pass what you log about this space through the function. It returns its argument itself if nothing had to change.
scrubbing: Hook[[Space, Callable[[Any], Any]], None] = Hook()

# Return whether you still hold raw data of this space from before that time. An erasure is not done until nobody does.
erasure_hold: Hook[[UUID, datetime], bool] = Hook()
