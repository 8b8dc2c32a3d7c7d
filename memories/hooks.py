from memories.models import Memory
from memoryui.lib.hooks import Hook

# A memory has a new version.
memory_written: Hook[[Memory], None] = Hook()
