"""Imports threads and store items from LangGraph's own PostgreSQL and SQLite databases."""
