"""Tests of the pages that edit lifecycle rules."""

from sessions.services import lifecycle
from tests.support.api import ok, rule
from tests.support.html import button_value, fields_of, text_of


def triggers(session):
    return [each["trigger"] for each in ok(session.get())["lifecycleStrategies"]]


def test_rules_are_added_changed_and_removed_in_human_units(editor, session):
    url = session.page + "lifecycle/"
    form = fields_of(editor.get(url))
    assert (form["rule0-amount"], form["rule0-unit"]) == ("180", "ttl:day")
    form = fields_of(editor.post(url, {**form, "add": 1}))
    form = fields_of(editor.post(url, {**form, "rule1-amount": 1, "rule1-unit": "idle:hour", "remove": 0}))
    assert triggers(session) == [{"ttl": 15_552_000}]
    assert "Move to the trash after 1 hour idle" in text_of(editor.post(url, form, follow=True))
    assert triggers(session) == [{"idle": 3600}]


def test_a_limit_is_worded_in_the_unit_chosen(editor, session):
    url = session.page + "lifecycle/"
    response = editor.post(url, {**fields_of(editor.get(url)), "rule0-amount": 731})
    assert response.status_code == 422
    assert "The most is 730 days" in response.text


def test_options_set_through_the_api_outlast_an_edit(editor, space):
    session = space.new_session(
        lifecycleStrategies=[rule("extract_memories", {"agentId": "a", "metadata": {"k": 1}}, idle=600)]
    )
    url = session.page + "lifecycle/"
    editor.post(url, {**fields_of(editor.get(url)), "rule0-action": "extract"})
    [stored] = ok(session.get())["lifecycleStrategies"]
    assert stored["opts"].items() >= {"softDelete": False, "agentId": "a", "metadata": {"k": 1}}.items()


def test_a_rule_that_is_due_already_needs_consent(editor, session):
    session.fill(3)
    url = session.page + "lifecycle/"
    asked = editor.post(url, {**fields_of(editor.get(url)), "rule0-amount": 2, "rule0-unit": "eventCount:"})
    assert "would move to the trash at once" in asked.text
    assert triggers(session) == [{"ttl": 15_552_000}]
    editor.post(url, {**fields_of(asked), "consent": button_value(asked, "consent")})
    assert triggers(session) == [{"eventCount": 2}]


def test_someone_elses_rules_are_not_overwritten_unseen(editor, session):
    url = session.page + "lifecycle/"
    form = {**fields_of(editor.get(url)), "rule0-amount": 90}
    ok(session.patch(body={"lifecycleStrategies": [rule(idle=7200)]}))
    conflict = editor.post(url, form)
    assert (conflict.status_code, triggers(session)) == (409, [{"idle": 7200}])
    editor.post(url, {**fields_of(conflict), "action": "overwrite"})
    assert triggers(session) == [{"ttl": 90 * 86_400}]


def test_applying_a_default_says_how_many_would_go_and_asks_again_if_that_changes(owner, space):
    sessions = [space.new_session() for _ in range(3)]
    sessions[0].fill(5)
    url = space.page + "lifecycle/"
    asked = owner.post(
        url, {**fields_of(owner.get(url)), "rule0-amount": 5, "rule0-unit": "eventCount:", "apply_to": "api"}
    )
    assert "3 existing sessions will get these rules. 1 would move to the trash at once." in text_of(asked)
    sessions[1].fill(5)
    asked = owner.post(url, {**fields_of(asked), "consent": button_value(asked, "consent")})
    assert "2 would move" in text_of(asked)
    assert triggers(space.new_session()) == [{"ttl": 15_552_000}]
    owner.post(url, {**fields_of(asked), "consent": button_value(asked, "consent")})
    lifecycle.run_due_strategies()
    assert [each.get().status_code for each in sessions] == [404, 404, 200]
    assert triggers(sessions[2]) == triggers(space.new_session()) == [{"eventCount": 5}]


def test_a_shorter_purge_delay_says_how_many_it_would_purge(owner, space, session):
    session.delete()
    url = space.page + "lifecycle/"
    asked = owner.post(url, {**fields_of(owner.get(url)), "purge_after_days": 0})
    assert "1 session in the trash would be purged at once" in text_of(asked)
    assert ok(space.get())["purgeAfterDays"] == 30
