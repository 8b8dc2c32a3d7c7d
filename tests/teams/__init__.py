"""Tests of sign-in, members, API keys, the audit log and access to every route."""
