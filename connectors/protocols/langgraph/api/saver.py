"""API views and serializers for `MemoryUISaver`, the LangGraph checkpointer.

A thread id can hold any character, so it travels in the body.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import transaction
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from connectors.protocols.langgraph import keys, queries, reasoning
from connectors.protocols.langgraph.api import fields
from connectors.protocols.langgraph.models import Checkpoint, Stored, Thread
from connectors.protocols.langgraph.record_store import RecordStore, Value
from connectors.protocols.langgraph.services import pruning, saving, threads
from memoryui.lib.api.fields import (
    BoundedListField,
    JsonObjectField,
    StrictChoiceField,
    StrictIntegerField,
    TextField,
    read_body,
)
from memoryui.lib.errors import Conflict, Invalid
from sessions.api.access import SpaceAPIView, space_for
from spaces.models import Space
from teams.api_auth import caller_of
from teams.models import Role

TAGS = ["LangGraph"]


class _Reader(serializers.Serializer):
    token = TextField(required=False, allow_null=True, help_text="The thread's token, under which records are known.")


class _Writer(_Reader):
    threadId = fields.thread_id_field()
    namespace = fields.namespace_field()
    participant = fields.participant_field()
    runSeconds = fields.RunSecondsField()


class TaskWrite(serializers.Serializer):
    index = StrictIntegerField(min_value=-100, max_value=2**30)
    channel = TextField(max_length=1000)
    value = JsonObjectField()

    def validate_value(self, value: Any) -> Value:
        return fields.parse_value(value)


class TaskWrites(serializers.Serializer):
    checkpointId = fields.NameField()
    taskId = fields.NameField()
    taskPath = fields.NameField(10_000, allow_blank=True)
    writes = TaskWrite(many=True)


class WritesToSave(TaskWrites, _Writer):
    pass


class CheckpointToSave(_Writer):
    parentId = fields.NameField(allow_null=True)
    checkpoint = fields.CheckpointField()
    metadata = fields.MetadataField()
    values = fields.ValuesField(help_text="By channel, for those with a new version.")
    filled = BoundedListField(child=TextField(), help_text="The channels that hold something.")
    messagesKey = TextField(max_length=255, default=None, allow_null=True)
    tasks = TaskWrites(many=True, default=list, help_text="Writes to store first, in the same commit.")


class SavedRecords(serializers.Serializer):
    token = serializers.CharField()
    numbers = serializers.ListField(child=serializers.IntegerField(allow_null=True), help_text="Of the new items.")


def _is_position(cursor: list[Any]) -> bool:
    if len(cursor) != 3:
        return False
    checkpoint_id, thread_id, namespace = cursor
    return type(thread_id) is int and fields.is_name(checkpoint_id, 2000) and fields.is_name(namespace, 2000)


class CheckpointSearch(_Reader):
    threadId = fields.thread_id_field(required=False, allow_null=True)
    namespace = fields.namespace_field(required=False, allow_null=True)
    checkpointId = fields.NameField(required=False, allow_null=True)
    before = fields.NameField(required=False, allow_null=True)
    filter = fields.MetadataField(required=False, allow_null=True)
    after = BoundedListField(required=False, allow_null=True, help_text="The `next` of the page before.")
    limit = StrictIntegerField(min_value=1, max_value=100, default=1)
    known = fields.RangesField(required=False, help_text="The records that need not be sent.")

    def validate_after(self, after: Any) -> Any:
        if after and not _is_position(after):
            raise serializers.ValidationError("Expected the `next` of the page before.")
        return after


class DeltaQuery(_Reader):
    threadId = fields.thread_id_field()
    namespace = fields.namespace_field()
    checkpointId = fields.NameField(required=False, allow_null=True)
    channels = BoundedListField(child=TextField(), max_length=1000)
    known = fields.RangesField(required=False)


class ThreadsToPrune(serializers.Serializer):
    threadIds = BoundedListField(child=fields.thread_id_field(), max_length=1000)
    strategy = StrictChoiceField(["keep_latest", "delete"])


class ThreadToCopy(serializers.Serializer):
    sourceThreadId = fields.thread_id_field()
    targetThreadId = fields.thread_id_field()


class RunsToDelete(serializers.Serializer):
    runIds = BoundedListField(child=TextField(), max_length=1000)


def _space_and_body(
    request: Request, space_id: str, need: Role, serializer_class: type[serializers.Serializer]
) -> tuple[Space, Any]:
    return space_for(request, need, space_id), read_body(request, serializer_class)


@contextmanager
def _locked_thread(
    request: Request, space: Space, data: Any, values: list[Value], *, continues: bool, goes_on_from: str | None
) -> Iterator[threads.LockedThread]:
    """Lock the request's thread for a write, in a transaction, and save it afterwards.

    A run that `continues` a thread which is gone may be one whose participant has just been erased.
    """
    with transaction.atomic():
        began_at = None if continues else timezone.now()
        run = threads.Run(data["runSeconds"], goes_on_from)
        participant = data.get("participant")
        locked = threads.open_thread(
            caller_of(request), space, data["threadId"], participant, began_at=began_at, run=run
        )
        lists = (items for value in values for items in value.lists.values())
        names_records = any(isinstance(item, range) for items in lists for item in items)
        if names_records and data.get("token") != locked.thread.token:
            raise Conflict("The thread's records have changed. Send them again.", errorName="RecordsUnknown")
        locked.record_store.look_up(item for value in values for item in value.new_items())
        yield locked
        locked.save()


def _values_written(tasks: list[Any]) -> list[Value]:
    return [write["value"] for task in tasks for write in task["writes"]]


def _save_writes(locked: threads.LockedThread, namespace: str, tasks: list[Any]) -> None:
    for task in tasks:
        writes = [saving.NewWrite(task["taskId"], task["taskPath"], **each) for each in task["writes"]]
        saving.put_writes(locked, namespace, task["checkpointId"], writes)


def _receipt(locked: threads.LockedThread) -> Response:
    """Reply with the thread's token and the record numbers of the new items, which the client caches."""
    return Response({"token": locked.thread.token, "numbers": locked.record_store.receipts})


@extend_schema(tags=TAGS)
class Checkpoints(SpaceAPIView):
    @extend_schema(operation_id="saveCheckpoint", request=CheckpointToSave, responses=SavedRecords)
    def post(self, request: Request, space_id: str) -> Response:
        space, data = _space_and_body(request, space_id, Role.EDITOR, CheckpointToSave)
        if not data["values"].keys() <= data["checkpoint"]["channel_versions"].keys():
            raise Invalid("Each value needs a version.", loc=("values",))
        checkpoint = saving.NewCheckpoint(
            namespace=data["namespace"],
            parent_id=data["parentId"],
            document=data["checkpoint"],
            metadata=data["metadata"],
            values=data["values"],
            filled=data["filled"],
            channel=data["messagesKey"],
        )
        values = [*_values_written(data["tasks"]), *data["values"].values()]
        step_from = data["parentId"] if data["metadata"].get("source") == "loop" else None
        with _locked_thread(
            request, space, data, values, continues=bool(data["parentId"]), goes_on_from=step_from
        ) as locked:
            _save_writes(locked, data["namespace"], data["tasks"])
            saving.put_checkpoint(locked, checkpoint)
        return _receipt(locked)


@extend_schema(tags=TAGS)
class Writes(SpaceAPIView):
    @extend_schema(operation_id="saveWrites", request=WritesToSave, responses=SavedRecords)
    def post(self, request: Request, space_id: str) -> Response:
        space, data = _space_and_body(request, space_id, Role.EDITOR, WritesToSave)
        # A token shows that the sender has known this thread. Without one, these may have overtaken the first put.
        continues = bool(data.get("token"))
        values = _values_written([data])
        with _locked_thread(
            request, space, data, values, continues=continues, goes_on_from=data["checkpointId"]
        ) as locked:
            _save_writes(locked, data["namespace"], [data])
        return _receipt(locked)


class _ReplyBuilder:
    """Builds the reply to a read. It gathers the records that the values name, and sends each once."""

    def __init__(self, request_data: Any) -> None:
        self.request_data = request_data
        self.named = defaultdict[int, set[int]](set)

    def value(self, row: Stored) -> dict[str, Any]:
        self.named[row.thread_id].update(n for ranges in (row.lists or {}).values() for n in keys.expanded(ranges))
        return fields.present_value(row)

    def writes(self, rows: Any) -> list[Any]:
        return [[row.task_id, row.channel, self.value(row)] for row in rows]

    def checkpoint(self, row: Checkpoint, name: str) -> dict[str, Any]:
        return {
            "threadId": name,
            "namespace": row.namespace,
            "parentId": row.parent_id,
            "checkpoint": row.document,
            "metadata": row.metadata,
            "values": {channel: self.value(value) for channel, value in queries.values_of(row).items()},
            "writes": self.writes(queries.writes_on(row.thread_id, row.namespace, row.checkpoint_id)),
        }

    def records(self, thread: Thread) -> dict[str, Any]:
        """Return the gathered records of a thread, without those that the client says it has."""
        known = self.request_data.get("known", []) if self.request_data.get("token") == thread.token else []
        rows = RecordStore(thread).records(sorted(self.named[thread.id].difference(*known)))
        values = reasoning.as_read(thread, rows)
        records = [[number, value.type, fields.to_base64(value.data)] for number, value in values.items()]
        return {"token": thread.token, "records": records}


@extend_schema(tags=TAGS)
class Search(SpaceAPIView):
    @extend_schema(operation_id="findCheckpoints", request=CheckpointSearch, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request, space_id: str) -> Response:
        space, data = _space_and_body(request, space_id, Role.VIEWER, CheckpointSearch)
        name = data.get("threadId")
        reply = _ReplyBuilder(data)
        searched = queries.named(space, name) if name else queries.live_threads(space).exclude(session__outside_id=None)
        found = queries.search(
            searched,
            namespace=data.get("namespace"),
            checkpoint_id=data.get("checkpointId"),
            before=data.get("before"),
            after=data.get("after"),
            wanted=data.get("filter"),
            limit=data["limit"],
        )
        if name:
            named = {thread.id: (name, thread) for thread in searched}
        else:
            holders = Thread.objects.filter(id__in={each.thread_id for each in found}).select_related("session")
            named = {thread.id: (thread.session.outside_id, thread) for thread in holders}
        return Response(
            {
                "items": [
                    reply.checkpoint(each, named[each.thread_id][0]) for each in found if each.thread_id in named
                ],
                "threads": {name: reply.records(thread) for name, thread in named.values()},
                "next": queries.position(found[-1]) if len(found) == data["limit"] else None,
            }
        )


@extend_schema(tags=TAGS)
class Deltas(SpaceAPIView):
    @extend_schema(operation_id="readDeltaHistory", request=DeltaQuery, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request, space_id: str) -> Response:
        space, data = _space_and_body(request, space_id, Role.VIEWER, DeltaQuery)
        searched = queries.named(space, data["threadId"])
        reply = _ReplyBuilder(data)
        found = queries.search(searched, namespace=data["namespace"], checkpoint_id=data.get("checkpointId"), limit=1)
        channels = {
            channel: {"writes": reply.writes(history.writes), "seed": history.seed and reply.value(history.seed)}
            for each in found
            for channel, history in queries.delta_history(each, data["channels"]).items()
        }
        return Response(
            {"channels": channels, "threads": {data["threadId"]: reply.records(searched[0])} if searched else {}}
        )


@extend_schema(tags=TAGS)
class Prune(SpaceAPIView):
    @extend_schema(operation_id="pruneThreads", request=ThreadsToPrune, responses={204: None})
    def post(self, request: Request, space_id: str) -> Response:
        space, data = _space_and_body(request, space_id, Role.EDITOR, ThreadsToPrune)
        act = threads.delete_thread if data["strategy"] == "delete" else pruning.keep_latest
        for name in data["threadIds"]:
            act(caller_of(request), space, name)
        return Response(status=204)


@extend_schema(tags=TAGS)
class Copy(SpaceAPIView):
    @extend_schema(operation_id="copyThread", request=ThreadToCopy, responses={204: None})
    def post(self, request: Request, space_id: str) -> Response:
        space, data = _space_and_body(request, space_id, Role.EDITOR, ThreadToCopy)
        threads.copy_thread(caller_of(request), space, data["sourceThreadId"], data["targetThreadId"])
        return Response(status=204)


@extend_schema(tags=TAGS)
class DeleteRuns(SpaceAPIView):
    @extend_schema(operation_id="deleteCheckpointsOfRuns", request=RunsToDelete, responses={204: None})
    def post(self, request: Request, space_id: str) -> Response:
        space, data = _space_and_body(request, space_id, Role.EDITOR, RunsToDelete)
        pruning.delete_runs(caller_of(request), space, data["runIds"])
        return Response(status=204)
