from allauth.account import views as account
from django.urls import path

from teams.views import setup
from teams.views.account import SignIn

urlpatterns = [
    path("setup/<str:token>/", setup.setup, name="setup"),
    path("accounts/login/", SignIn.as_view(), name="account_login"),
    path("accounts/logout/", account.logout, name="account_logout"),
]
