from allauth.account.models import EmailAddress
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from memoryui.lib.errors import Conflict, Invalid
from teams.models import User


def normal_email(email: str) -> str:
    email = email.strip().lower()
    try:
        validate_email(email)
    except ValidationError:
        raise Invalid("That is not an e-mail address.", loc=("email",)) from None
    if len(email) > 254:
        raise Invalid("An e-mail address has at most 254 characters.", loc=("email",))
    return email


def set_password(user: User, password: str) -> None:
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise Invalid(" ".join(error.messages), loc=("password",)) from None
    user.set_password(password)
    user.save()


def create_user(*, email: str, password: str, name: str = "", is_operator: bool = False) -> User:
    user = User(email=normal_email(email), name=name, is_operator=is_operator)
    if User.objects.filter(email=user.email).exists():
        raise Conflict("An account with this e-mail address exists already.", loc=("email",))
    set_password(user, password)
    # Accounts come from the operator or an admin's invitation, which stands in for a confirmation mail.
    EmailAddress.objects.create(user=user, email=user.email, verified=True, primary=True)
    return user
