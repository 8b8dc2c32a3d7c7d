"""Helpers that every app shares. They have no models and import no app."""
