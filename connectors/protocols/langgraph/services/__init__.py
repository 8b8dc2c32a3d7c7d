"""Writes to LangGraph threads and store items."""
