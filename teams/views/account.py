from typing import Any

from allauth.account.views import LoginView

from teams.services import owners


class SignIn(LoginView):
    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {**super().get_context_data(**context), "awaits_owner": owners.setup_path() is not None}
