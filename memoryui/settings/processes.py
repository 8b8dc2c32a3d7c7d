"""The web processes, the broker, the worker and the beat's schedule."""

from memoryui.lib import environment as env
from memoryui.runtime import broker_url
from memoryui.settings.base import DATA_FOLDER

WEB_WORKERS = env.integer("MEMORYUI_WEB_WORKERS", 2, most=64)
WEB_THREADS = env.integer("MEMORYUI_WEB_THREADS", 8, most=256)

_broker_url = env.url("CELERY_BROKER_URL", ("redis", "rediss", "amqp", "amqps"))
EMBEDDED_BROKER = not _broker_url
CELERY_BROKER_URL = _broker_url or "filesystem://localhost"
if EMBEDDED_BROKER:
    CELERY_BROKER_TRANSPORT = "memoryui.runtime.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, object] = {
        "data_folder_in": str(DATA_FOLDER.broker),
        "data_folder_out": str(DATA_FOLDER.broker),
        "control_folder": str(DATA_FOLDER.broker / "control"),
    }
# A broker can vanish and leave its connections open, as in a failover. Without these limits the beat waits for ever.
elif _broker_url.startswith("redis"):
    CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_timeout": 5, "socket_connect_timeout": 5, "health_check_interval": 5}
else:
    CELERY_BROKER_TRANSPORT_OPTIONS = {"confirm_publish": True, "read_timeout": 5, "write_timeout": 5}
    CELERY_BROKER_HEARTBEAT = 15
if _broker_url.startswith(("rediss:", "amqps:")):
    # Celery prefers these two URLs to CELERY_BROKER_URL, which it reads from the environment by itself.
    CELERY_BROKER_WRITE_URL, CELERY_BROKER_USE_SSL = broker_url.split_tls_options(_broker_url)
    CELERY_BROKER_READ_URL = CELERY_BROKER_WRITE_URL
    _transport = "RedisTransport" if _broker_url.startswith("rediss:") else "AmqpTransport"
    CELERY_BROKER_TRANSPORT = f"memoryui.runtime.broker_tls:{_transport}"
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = True  # Cancels none of ours. Unset, Celery warns.
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_DB_REUSE_MAX = 1000  # Or every task opens a connection of its own.
CELERY_WORKER_POOL = "threads"
CELERY_WORKER_CONCURRENCY = 22  # More than the `limit_concurrency` limits of all tasks together.
CELERY_WORKER_PREFETCH_MULTIPLIER = 16
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BEAT_SCHEDULER = "memoryui.runtime.beat:Scheduler"
# The least seconds between two runs. The beat passes over a task in `runtime.due_work` while it has nothing to do.
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": max(seconds, 5)}}
    for task, seconds in {
        "sessions.tasks.run_due_strategies": 1,
        "memories.tasks.run_due": 1,
        "recall.tasks.embed_locally": 1,
        "recall.tasks.embed_remotely": 1,
        "recall.tasks.prune_and_index": 60,
        "sessions.tasks.purge_trash": 5,
        "sessions.tasks.renew_figures": 5,
        "sessions.tasks.rederive_sessions": 5,
        "sessions.tasks.forget_idempotency_keys": 3600,
        "spaces.tasks.purge_deleted_spaces": 5,
        "spaces.tasks.watch_budgets": 10,
        "connectors.imports.tasks.run_imports": 5,
        "connectors.imports.tasks.read_due_stores": 5,
        "connectors.protocols.langgraph.tasks.drop_expired_items": 60,
        "connectors.protocols.dynamiq.tasks.trash_cleared_sessions": 30,
        "connectors.protocols.mem0.tasks.forget_jobs": 3600,
        "privacy.tasks.carry_out_erasures": 2,
        "workbench.tasks.inspect_sessions": 1,
        "teams.tasks.clean_up": 900,
        "teams.tasks.warn_of_expiring_keys": 300,
        "memoryui.tasks.heartbeat": 5,
    }.items()
}
