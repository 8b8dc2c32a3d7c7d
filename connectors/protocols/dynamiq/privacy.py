"""Redaction hooks for the metadata that Dynamiq's messages were posted again with."""

from connectors.protocols.dynamiq.models import Repost
from privacy.matches import RedactionTarget
from sessions.messages import rewriter


def _reposts_holding_text(target: RedactionTarget) -> list[Repost]:
    """Return the reposts that hold the text, and note what would be left in them."""
    candidates = Repost.objects.filter(rewriter.may_hold(target.text, "metadata"), session__in=target.sessions)
    reposts = []
    for repost in candidates:
        scrubbed = target.scrub(repost.metadata)
        target.unreached.check_value(scrubbed, (Repost, repost.pk))
        if scrubbed is not repost.metadata:
            reposts.append(repost)
    return reposts


def count_redactions(target: RedactionTarget) -> int:
    """Return how many reposts a redaction would change."""
    return len(_reposts_holding_text(target))


def redact(target: RedactionTarget) -> int:
    """Remove the text from the reposts' metadata, and return how many changed."""
    return sum(
        Repost.objects.filter(pk=repost.pk).update(metadata=target.scrub(repost.metadata))
        for repost in _reposts_holding_text(target)
    )
