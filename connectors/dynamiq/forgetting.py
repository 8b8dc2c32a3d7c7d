"""Redaction reaches the metadata that messages were posted again with."""

from connectors.dynamiq.models import Repost
from privacy.matches import Target
from sessions import rewriting


def _holders(target: Target) -> list[Repost]:
    narrowed = Repost.objects.filter(rewriting.may_hold(target.text, "metadata"), session__in=target.sessions)
    return [each for each in narrowed if target.scrub(each.metadata) is not each.metadata]


def count_redactions(target: Target) -> int:
    return len(_holders(target))


def redact(target: Target) -> int:
    return sum(
        Repost.objects.filter(pk=each.pk).update(metadata=target.scrub(each.metadata)) for each in _holders(target)
    )
