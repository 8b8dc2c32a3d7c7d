"""The real settings, in a data folder of the tests' own and blind to the developer's environment."""

import atexit
import os
import shutil
import tempfile

for _name in [name for name in os.environ if name.startswith("MEMORYUI_") and name != "MEMORYUI_TEST_CHROMIUM"]:
    del os.environ[_name]
for _name in ("DATABASE_URL", "DATABASE_URL_FILE", "CELERY_BROKER_URL", "CELERY_BROKER_URL_FILE"):
    os.environ.pop(_name, None)
os.environ.update(LANGSMITH_TRACING="false", LANGCHAIN_TRACING_V2="false", LANGSMITH_ENDPOINT="http://127.0.0.1:9")
os.environ["MEMORYUI_DATA_DIR"] = tempfile.mkdtemp(prefix="memoryui-tests-")
atexit.register(shutil.rmtree, os.environ["MEMORYUI_DATA_DIR"], ignore_errors=True)

from memoryui.runtime.data_folder import DataFolder  # noqa: E402

DataFolder.from_environment().prepare()

from memoryui.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # Otherwise every test client lists the static files anew.
