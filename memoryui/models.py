"""The one-row table that records the installation's secret key fingerprint and any unfinished restore."""

from django.db import models


class Installation(models.Model):
    """What every command checks before it uses the database. There is one row."""

    id = models.SmallIntegerField(primary_key=True, default=1)
    # A mark is a fingerprint, which recognises a secret key without revealing it. See `runtime.secret_key`.
    key_mark = models.CharField(max_length=64)
    backup_key_mark = models.CharField(max_length=64, null=True)  # Of a restored backup that came without its key.
    restore_unfinished = models.BooleanField(default=False)  # Its overdue deletions have not been held back yet.
