"""Redaction reaches the metadata that messages were posted again with."""

from connectors.protocols.dynamiq.models import Repost
from privacy.matches import RedactionTarget
from sessions.messages import rewriting


def _holders(target: RedactionTarget) -> list[Repost]:
    """Return the reposts that hold the text, and note what would be left in them."""
    narrowed = Repost.objects.filter(rewriting.may_hold(target.text, "metadata"), session__in=target.sessions)
    holders = []
    for each in narrowed:
        scrubbed = target.scrub(each.metadata)
        target.unreached.look_at(scrubbed, (Repost, each.pk))
        if scrubbed is not each.metadata:
            holders.append(each)
    return holders


def count_redactions(target: RedactionTarget) -> int:
    return len(_holders(target))


def redact(target: RedactionTarget) -> int:
    return sum(
        Repost.objects.filter(pk=each.pk).update(metadata=target.scrub(each.metadata)) for each in _holders(target)
    )
