"""Runs the built-in extractor on a window of events."""

from django.conf import settings

from memories.extractors.base import Candidate, Decision, Findings, Window
from memories.extractors.builtin import answers, language
from memories.extractors.builtin.classifier import Classifier, known_stems
from memories.extractors.builtin.sentences import sentences_in, without_unsaid_parts
from memories.extractors.builtin.statements import Setting, Statement, statements_in
from memories.models import Origin, Source
from sessions.models import Event
from spaces.models import EmbedderKind, Space
from spaces.providers import onnx_embedder

NAME = "Built-in (verbatim, no LLM)"
_NOT_ENGLISH = "It is not in English, and other languages can be read only with an LLM."
_LOOK_BACK = 2  # Messages. A window has as many before it, so where it begins makes no difference.


def classifier_for(space: Space) -> Classifier:
    """Return the classifier that uses embeddings if the space has the model that it was trained on."""
    if space.embedder != EmbedderKind.LOCAL or settings.EMBEDDING_FOLDER:
        return Classifier(None)
    try:
        return Classifier(onnx_embedder.load(fetch=False))
    except onnx_embedder.Unavailable:
        return Classifier(None)


def extract(window: Window, findings: Findings) -> None:
    """Add the lasting statements in a window's messages to `findings`, and name the messages that it cannot read."""
    classifier = classifier_for(window.session.space)
    recent = list(window.before)
    for event in window.events:
        if window.speaker_of(event):
            if language.is_foreign(without_unsaid_parts(event.own_text), known_stems()):
                findings.unread.append(Decision("unread", _NOT_ENGLISH, "", event.sequence))
            statements = statements_in(event.own_text, classifier, _setting_of(event, recent[-_LOOK_BACK:], window))
            findings.candidates += _with_earlier_picks([_candidate(each, event) for each in statements], event)
        if event.role in ("user", "assistant") and not event.deleted:
            recent.append(event)


def _setting_of(event: Event, before: list[Event], window: Window) -> Setting:
    speaker = window.speaker_of(event)
    own = [each for each in before if window.speaker_of(each) == speaker]
    previous = own[-1].own_text if own else ""
    others = [each for each in before if each not in own]
    question = answers.last_question(before[-1].own_text) if before and before[-1] in others else ""
    is_between_people = bool(others) and all(each.role == "user" for each in others)
    return Setting(question, previous, is_between_people)


def _candidate(statement: Statement, event: Event) -> Candidate:
    clause = statement.clause
    return Candidate(clause.text, event, clause.span, context=clause.context, takes_back=statement.takes_back)


def _with_earlier_picks(candidates: list[Candidate], event: Event) -> list[Candidate]:
    """Return an event's candidates, with each whole sentence that was kept before and still stands.

    A release with another classifier may have picked it, and a correction beside it is no reason to retire it.
    """
    if event.version == 1:
        return candidates
    sources = Source.objects.filter(event=event, memory__origin=Origin.BUILTIN, memory__revisions__version=1)
    picked = {
        quote for quote, content in sources.values_list("quote", "memory__revisions__content") if quote == content
    }
    for start, end in sentences_in(event.own_text):
        sentence = event.text[start:end]
        if sentence in picked and not any(each.span == (start, end) for each in candidates):
            beside = [each for each in candidates if not start <= each.span[0] < end]
            candidates = [*beside, Candidate(sentence, event, (start, end))]
    return sorted(candidates, key=lambda each: each.span)
