"""Warns a space's admins, once a month, that its token budget is running out: in the audit log, and by mail."""

import logging
from datetime import timedelta

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from memoryui.lib.text import clean, one_line
from spaces.budget.balance import Balance, balance_of, balances_of, this_month
from spaces.models import BudgetAlert, Space
from spaces.providers import llm
from teams.access import Caller
from teams.models import Membership, Role
from teams.services import audit

logger = logging.getLogger(__name__)

_MAIL_RETRY = timedelta(minutes=15)


def low_balances(spaces: list[Space]) -> list[tuple[Space, Balance]]:
    """Return those of the spaces whose budget is low or used up. One without an LLM has nothing to run out of."""
    limited = [space for space in spaces if space.monthly_token_budget is not None and llm.is_set_up(space)]
    balances = balances_of(limited) if limited else {}
    return [(space, balances[space.id]) for space in limited if balances[space.id].is_low]


def warn_admins() -> None:
    """Raise an alert for each space whose budget has run low this month, and send the mails that are due."""
    this_months = BudgetAlert.objects.filter(month=this_month())
    # A budget of 0 is an admin's own way to stop all calls, and no news to them.
    limited = Space.objects.filter(deleted_at=None, monthly_token_budget__gt=0)
    for space, balance in low_balances(list(limited.exclude(Exists(this_months.filter(space=OuterRef("pk")))))):
        _raise_alert(space, balance)
    if settings.MAIL_IS_SET_UP:
        due = this_months.filter(mail_due_at__lte=timezone.now(), space__deleted_at=None)
        for alert in due.select_related("space__team"):
            _mail(alert)


@transaction.atomic
def _raise_alert(space: Space, balance: Balance) -> None:
    _, is_new = BudgetAlert.objects.get_or_create(space=space, month=balance.month)
    if is_new:
        caller = Caller.worker(space.team_id)
        audit.record(caller, "space.budget_low", space_id=space.id, used=balance.used, budget=balance.budget)


def _mail(alert: BudgetAlert) -> None:
    """Send an alert's mail, unless another worker does or the budget has been raised since. A failure is retried."""
    space = alert.space
    balance = balance_of(space)
    unsent = BudgetAlert.objects.filter(pk=alert.pk, mail_due_at=alert.mail_due_at)
    if not unsent.update(mail_due_at=timezone.now() + _MAIL_RETRY) or not balance.is_low:
        return
    title = one_line(clean(space.title), 80)
    link = settings.PUBLIC_URL and settings.PUBLIC_URL + reverse("space-llm", args=[space.id])
    context = {"title": title, "team": space.team, "balance": balance, "link": link}
    text = render_to_string("spaces/budget_low.txt", context)
    try:
        send_mail(f"{title} has used {balance.percent}% of its monthly token budget", text, None, _admins_of(space))
    except OSError:
        logger.exception("The budget warning of space %s could not be mailed.", space.id)
    else:
        BudgetAlert.objects.filter(pk=alert.pk).update(mail_due_at=None)


def _admins_of(space: Space) -> list[str]:
    """Return the addresses of the people who can change the space's budget."""
    if space.restricted:
        named = space.members.filter(role__gte=Role.ADMIN).values("membership")
        can_manage = Q(role=Role.OWNER) | Q(id__in=named)
    else:
        can_manage = Q(role__gte=Role.ADMIN)
    members = Membership.objects.filter(can_manage, team=space.team_id)
    people = members.filter(user__is_active=True, user__is_service_account=False)
    return sorted(people.values_list("user__email", flat=True))
