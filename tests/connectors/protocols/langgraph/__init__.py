"""Tests of the LangGraph checkpointer and store."""
