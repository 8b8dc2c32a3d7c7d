from typing import Any

from django.db import migrations

from recall import speakers
from recall.services.indexing import Trait, speaker_term, term_id

MARK = """UPDATE recall_passage SET terms = terms || %(marks)s::bigint[], traits = traits | %(trait)s
    WHERE memory_id = ANY(%(memories)s::uuid[]) AND NOT terms && %(marks)s::bigint[]"""


def mark_speakers(apps: Any, schema_editor: Any) -> None:
    """Mark the memories whose participant's id holds a name. The worker does so for events, as it reads them again."""
    memories = apps.get_model("memories", "Memory").objects.order_by()
    for space_id, participant in memories.values_list("space", "participant").distinct():
        speaker = speakers.of_participant(participant)
        if speaker.is_guess:
            values = {
                "marks": [term_id(space_id, speaker_term(word)) for word in speaker.words],
                "trait": Trait.SPEAKER_IS_GUESSED.value,
                "memories": list(memories.filter(space=space_id, participant=participant).values_list("id", flat=True)),
            }
            with schema_editor.connection.cursor() as cursor:
                cursor.execute(MARK, values)


class Migration(migrations.Migration):
    dependencies = [("recall", "0005_calls_of_a_reply")]

    operations = [migrations.RunPython(mark_speakers, migrations.RunPython.noop)]
