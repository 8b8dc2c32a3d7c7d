"""Tests of sessions and events, through the API and the pages."""
