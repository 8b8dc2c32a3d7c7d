"""Reads traces of LLM calls, in which each call repeats the history before it."""
