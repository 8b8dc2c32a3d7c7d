"""The WSGI application, for `memoryui serve` or another server such as Gunicorn."""

import gc

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from memoryui.lib.garbage import rarely_collected
from memoryui.runtime.startup import check_secret_key, load_settings

load_settings()
with rarely_collected():
    check_secret_key()
    application = get_wsgi_application()
    get_resolver().url_patterns  # noqa: B018 (import the views now, not during the first request)
gc.freeze()  # Or each full collection walks all the modules, and holds a request up for tens of milliseconds.
