"""Works out which step of the guide is next, from the demo's data and the page that is open."""

from dataclasses import dataclass

from django.db.models import TextChoices
from django.urls import reverse

from sessions.models import Event
from spaces.models import Space
from teams.models import User
from workbench.echoes import queries as echoes
from workbench.guide import story
from workbench.guide.story import Story
from workbench.models import GuideDismissal


class Step(TextChoices):
    WHY = "why", "Ask why"
    CORRECT = "correct", "Correct the cause"
    FIX = "fix", "Fix its echoes"
    REPLAY = "replay", "Replay"


@dataclass(frozen=True)
class Guide:
    """The guide as one user sees it on the page at `path`."""

    space: Space
    story: Story
    path: str
    is_dismissed: bool

    def _url(self, name: str, event: Event) -> str:
        return reverse(name, args=[self.space.id, event.session_id, event.sequence])

    def next_step(self) -> Step | None:
        """Return what to do next, or None at the end. Asking and replaying store nothing, so the page tells those."""
        cause = self.story.cause
        if not self.story.is_corrected:
            has_asked = self.path == self._url("event-why", self.story.reply) or self._is_in_session_of(cause)
            return Step.CORRECT if has_asked else Step.WHY
        if echoes.find(cause.session, cause).items:
            return Step.FIX
        return None if self.path == self._url("event-replay", self.story.reply) else Step.REPLAY

    def _is_in_session_of(self, event: Event) -> bool:
        return self.path.startswith(reverse("session", args=[self.space.id, event.session_id]))

    def link_for(self, step: Step | None) -> str | None:
        """Return the page on which a step is taken, or None if the user needs no link or may not take it."""
        cause = self.story.cause
        reply = self.story.reply
        if step == Step.WHY:
            return None if self._is_in_session_of(reply) else self._url("event", reply)
        if step == Step.REPLAY:
            return self._url("event-replay", reply)
        if step is None or not self.space.can_edit:
            return None
        url = self._url("edit-event" if step == Step.CORRECT else "event-echoes", cause)
        return f"{url}?from={reply.session_id}:{reply.sequence}"

    def context(self) -> dict[str, object]:
        """Return what the template shows."""
        step = self.next_step()
        steps = list(Step)
        position = steps.index(step) if step else len(steps)
        return {
            "step": step,
            "steps": [(each, index < position) for index, each in enumerate(steps)],
            "link": self.link_for(step),
            "misheard": story.MISHEARD,
            "meant": story.MEANT,
        }


def guide_for(user: User, space: Space, path: str) -> Guide | None:
    """Return the user's guide, or None outside the demo."""
    found = story.find(space)
    if found is None:
        return None
    return Guide(space, found, path, GuideDismissal.objects.filter(space=space, user=user).exists())
