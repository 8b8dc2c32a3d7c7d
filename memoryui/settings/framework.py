"""The apps, middleware and templates, and the REST framework. None of it depends on the environment."""

from pathlib import Path

from memoryui import __version__

VERSION = __version__

_PACKAGE = Path(__file__).resolve().parent.parent
# The wheel carries templates/, static/ and client/ inside the package; a checkout has them beside it.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent
CLIENT_SOURCE_DIR = _ASSETS / "client"

INSTALLED_APPS = [
    "memoryui",
    "connectors.imports",
    "connectors.exports",
    "connectors.protocols.dynamiq",
    "connectors.protocols.langgraph",
    "connectors.protocols.mem0",
    "connectors.protocols.memmachine",
    "connectors.protocols.openai",
    "workbench",
    "privacy",
    "recall",
    "memories",
    "sessions",
    "spaces",
    "teams",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "allauth.usersessions",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.postgres",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "drf_spectacular",
    "drf_spectacular_sidecar",
]
MIDDLEWARE = [
    "memoryui.monitoring.middleware",
    "django.middleware.security.SecurityMiddleware",
    "memoryui.static_files.StaticFilesMiddleware",
    "memoryui.middleware.request_size",
    "memoryui.api_middleware.middleware",
    "memoryui.compression.middleware",
    "memoryui.middleware.page_policy",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    # Before the CSRF check, which would read a stranger's upload to the end.
    "memoryui.middleware.SignInRequiredMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "teams.middleware.record_visits",
    "memoryui.middleware.ErrorResponseMiddleware",
]
ROOT_URLCONF = "memoryui.urls"
WSGI_APPLICATION = "memoryui.wsgi.application"
_TEMPLATE_LOADERS = ["memoryui.templating.UnindentingLoader", "django.template.loaders.app_directories.Loader"]
TEMPLATES = [
    {
        "BACKEND": "memoryui.templating.Templates",
        "NAME": "django",
        "DIRS": [_ASSETS / "templates"],
        "OPTIONS": {
            "loaders": [("django.template.loaders.cached.Loader", _TEMPLATE_LOADERS)],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "spaces.context_processors.context",
                "workbench.guide.views.context",
            ],
            "builtins": [
                "django.contrib.humanize.templatetags.humanize",
                "memoryui.templatetags.navigation",
                "memoryui.templatetags.quick",
                "memoryui.templatetags.transcript",
                "memoryui.templatetags.ui",
            ],
        },
    }
]
FORM_RENDERER = "memoryui.lib.forms.Renderer"
MESSAGE_STORAGE = "django.contrib.messages.storage.cookie.CookieStorage"
CSRF_FAILURE_VIEW = "memoryui.views.csrf_failure"
SESSION_ENGINE = "teams.session_store"
SESSION_COOKIE_NAME = "memoryui_session"  # Cookies ignore ports, so other apps on localhost share ours.
CSRF_COOKIE_NAME = "memoryui_csrf"
STATIC_URL = "/static/"
STATICFILES_DIRS = [_ASSETS / "static"]
STORAGES = {
    "default": {"BACKEND": "django.core.files.storage.FileSystemStorage"},
    "staticfiles": {"BACKEND": "memoryui.static_files.VersionedStorage"},
}
WHITENOISE_USE_FINDERS = True  # No collectstatic step.
TIME_ZONE = "UTC"
USE_I18N = False

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["teams.api_auth.KeyAuthentication"],
    "DEFAULT_PERMISSION_CLASSES": ["teams.api_auth.HasKey"],
    "DEFAULT_PARSER_CLASSES": ["memoryui.lib.api.codecs.JsonParser"],
    "DEFAULT_RENDERER_CLASSES": ["memoryui.lib.api.codecs.JsonRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "memoryui.lib.api.codecs.AlwaysJson",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_SCHEMA_CLASS": "memoryui.lib.api.schema.Schema",
    "EXCEPTION_HANDLER": "memoryui.lib.api.codecs.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "MemoryUI API",
    "DESCRIPTION": "Spaces hold sessions, and sessions hold events. Send an API key as `Authorization: Bearer <key>`.",
    "VERSION": __version__,
    "SCHEMA_PATH_PREFIX": "/api/v2",
    "SERVE_INCLUDE_SCHEMA": False,
    "SORT_OPERATIONS": False,
    "COMPONENT_SPLIT_PATCH": False,
    "POSTPROCESSING_HOOKS": [],
}
